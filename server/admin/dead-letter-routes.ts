/** The routes under `/admin/api/dead-letters`. */
import type { Request } from "express";
import { noSuchLetter, type DeadLetter } from "../runtime/delivery/dead-letters.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { Audit } from "./audit.ts";
import { json, pageSize, queryText } from "./requests.ts";
import type { Routes } from "./routes.ts";

export function deadLetterRoutes(
  api: Routes,
  { deadLetters, calls }: Pick<Runtime, "deadLetters" | "calls">,
  audit: Audit,
): void {
  const find = async ({ params }: Request): Promise<DeadLetter> => {
    const letter = await deadLetters.get(String(params.id));
    if (letter) return letter;
    throw noSuchLetter(String(params.id));
  };
  const decide = (action: "retry" | "discard") =>
    json(async (request) => {
      const { id, kind, name, from, to, player } = await find(request);
      // The arguments stay out of the audit, which outlasts the erasure of a player.
      const detail = { id, kind, name, from: { ...from }, ...(to && { to: { ...to } }) };
      await audit(request, { action, player, detail }, () => calls.decide(id, action));
      return {};
    });
  api.get(
    "/dead-letters",
    "read",
    json(async (request) => {
      const limit = pageSize(request);
      const filter = { player: queryText(request, "player"), before: queryText(request, "before") };
      const letters = await deadLetters.list({ ...filter, limit: limit + 1 });
      return { found: letters.slice(0, limit), more: letters.length > limit };
    }),
  );
  api.get("/dead-letters/:id", "read", json(find));
  api.post("/dead-letters/:id/retry", "support", decide("retry"));
  api.delete("/dead-letters/:id", "admin", decide("discard"));
}
