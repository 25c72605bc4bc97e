/** The routes under `/admin/api/dead-letters`, and an entity's dead letters. */
import type { Request } from "express";
import { idOf } from "../../shared/define/refs.ts";
import { DEAD_LETTER, noSuchLetter, type DeadLetter } from "../runtime/delivery/dead-letters.ts";
import type { Runtime } from "../runtime/runtime.ts";
import type { Store } from "../stores/store.ts";
import type { Audit } from "./audit.ts";
import { json, pageSize, parseAddress, queryText } from "./requests.ts";
import type { Routes } from "./routes.ts";
import type { EntityLetters } from "./shapes.ts";

/** The most letters that are counted, and that one request looks through. */
export const COUNTED_LETTERS = 1000;

export async function countLetters(store: Pick<Store, "listNotes">): Promise<number> {
  return (await store.listNotes(DEAD_LETTER, { limit: COUNTED_LETTERS })).length;
}

export function deadLetterRoutes(
  api: Routes,
  { game, deadLetters, calls }: Pick<Runtime, "game" | "deadLetters" | "calls">,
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
  api.get(
    "/entities/:type/:key/dead-letters",
    "read",
    json(async (request): Promise<EntityLetters> => {
      const id = idOf(parseAddress(game, request.params.type, request.params.key));
      const limit = pageSize(request);
      const letters = await deadLetters.list({
        before: queryText(request, "before"),
        limit: COUNTED_LETTERS,
      });
      const own = letters.filter(({ from, to }) => idOf(from) === id || (to && idOf(to) === id));
      const next = (own.length > limit ? own[limit - 1] : letters[COUNTED_LETTERS - 1])?.id;
      return { found: own.slice(0, limit), more: next !== undefined, next };
    }),
  );
  api.get("/dead-letters/:id", "read", json(find));
  api.post("/dead-letters/:id/retry", "support", decide("retry"));
  api.delete("/dead-letters/:id", "admin", decide("discard"));
}
