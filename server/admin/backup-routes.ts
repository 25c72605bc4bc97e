/** The routes under `/admin/api/backups`. */
import type { Request } from "express";
import { limits } from "../../shared/limits.ts";
import type { Backup } from "../runtime/hosting/backups.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { ownerOf } from "../runtime/support/owner.ts";
import type { Audit } from "./audit.ts";
import { json, pageSize, parseAddress, queryText } from "./requests.ts";
import type { Routes } from "./routes.ts";

export type BriefBackup = Omit<Backup, "state">;

export function backupRoutes(
  api: Routes,
  { game, backups, calls }: Pick<Runtime, "game" | "backups" | "calls">,
  audit: Audit,
): void {
  const find = ({ params }: Request): Promise<Backup> =>
    backups.get(String(params.id).slice(0, limits.keyLength));
  const list = json(async (request) => {
    const { type, key } = request.params;
    const of = type === undefined ? undefined : parseAddress(game, type, key);
    const limit = pageSize(request);
    const found: BriefBackup[] = [];
    for await (const { state: _state, ...brief } of backups.each(of, queryText(request, "before"))) {
      if (found.length === limit) return { found, more: true };
      found.push(brief);
    }
    return { found, more: false };
  });
  api.get("/backups", "read", list);
  api.get("/entities/:type/:key/backups", "read", list);
  api.get("/backups/:id", "read", json(find));
  api.post(
    "/backups/:id/restore",
    "admin",
    json(async (request) => {
      const { id, type, key, version } = await find(request);
      const action = { action: "restore", player: ownerOf(game, { type, key }) } as const;
      await audit(request, { ...action, detail: { id, type, key, version } }, () =>
        calls.restore({ type, key, id }),
      );
      return {};
    }),
  );
}
