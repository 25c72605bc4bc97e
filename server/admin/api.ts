/** The routes under `/admin/api`. `docs/reference/admin-api.md` lists them. */
import type { Request } from "express";
import { unknownCommand } from "../../shared/define/access.ts";
import { idOf, type Address } from "../../shared/define/refs.ts";
import { MetaroomError, quote } from "../../shared/errors.ts";
import { SERVER } from "../../shared/ids.ts";
import { limits } from "../../shared/limits.ts";
import { packedArgsSize } from "../../shared/value.ts";
import type { AccountBook } from "../accounts/account-book.ts";
import { sendJson } from "../http/json.ts";
import { INCIDENT, type Incident } from "../runtime/commands/incidents.ts";
import { onceOf } from "../runtime/commands/server-call.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { serverLimits } from "../runtime/support/limits.ts";
import { ownerOf } from "../runtime/support/owner.ts";
import type { Note, Store } from "../stores/store.ts";
import { accountRoutes } from "./account-routes.ts";
import { activityOf } from "./activity.ts";
import { AUDIT, audited, type Action, type Audit } from "./audit.ts";
import { backupRoutes } from "./backup-routes.ts";
import { banRoutes } from "./ban-routes.ts";
import type { Bans } from "./bans.ts";
import { configRoutes } from "./config-routes.ts";
import { deadLetterRoutes } from "./dead-letter-routes.ts";
import type { Entities, Snapshot } from "./entities.ts";
import { summarize } from "./game-summary.ts";
import { jobRoutes } from "./job-routes.ts";
import { nameOf } from "./names.ts";
import { operatorRoutes } from "./operator-routes.ts";
import type { Operators } from "./operators.ts";
import type { ClusterOverview } from "./overview/overview.ts";
import type { Players } from "./players.ts";
import type { PublishedConfig } from "./published-config.ts";
import { bodyField, invalid, json, pageSize, parseAddress, playerOf, queryText } from "./requests.ts";
import { authorOf, callerOf } from "./roles.ts";
import { Routes } from "./routes.ts";
import { searchRoutes } from "./search-routes.ts";

export interface Parts {
  readonly runtime: Pick<
    Runtime,
    | "game"
    | "rules"
    | "calls"
    | "server"
    | "deadLetters"
    | "backups"
    | "eraser"
    | "eraseEntity"
    | "indexes"
    | "store"
    | "clock"
    | "log"
  >;
  readonly accounts: AccountBook;
  readonly operators: Operators;
  readonly bans: Bans;
  readonly config: PublishedConfig;
  readonly entities: Entities;
  readonly players: Players;
  readonly overview: ClusterOverview;
}

export type { GameSummary } from "./shapes.ts";

function missing(what: string): never {
  throw new MetaroomError("NOT_FOUND", `${what} does not exist.`);
}

function entityRoutes(api: Routes, { runtime, entities }: Parts, audit: Audit): void {
  const { game } = runtime;
  const addressOf = ({ params }: Request): Address => parseAddress(game, params.type, params.key);
  const read = async (address: Address): Promise<Snapshot> =>
    (await entities.read(address)) ?? missing(`Entity ${quote(idOf(address))}`);
  const list = (type: string, request: Request): unknown =>
    game.entities.has(type)
      ? entities.list(type, queryText(request, "prefix") ?? "", pageSize(request))
      : missing(`The entity type ${quote(type)}`);

  api.get(
    "/players",
    "read",
    json((request) => list(game.profile.name, request)),
  );
  api.get(
    "/entities/:type",
    "read",
    json((request) => list(String(request.params.type), request)),
  );
  api.get(
    "/entities/:type/:key",
    "read",
    json(async (request) => {
      const snapshot = await read(addressOf(request));
      return { ...snapshot, name: nameOf(game.entities.get(snapshot.type)!, snapshot.document) };
    }),
  );
  api.get(
    "/entities/:type/:key/activity",
    "read",
    json(async (request) => {
      const address = addressOf(request);
      const keys = {
        part: queryText(request, "once", serverLimits.once.keyLength),
        limit: pageSize(request),
      };
      return activityOf(game.entities.get(address.type)!, await read(address), keys, runtime.clock.now());
    }),
  );
  api.delete(
    "/entities/:type/:key",
    "admin",
    json(async (request) => {
      const address = addressOf(request);
      if (address.type === game.profile.name)
        invalid("A profile is erased with its player: DELETE players/ID.");
      await read(address);
      const action = { action: "erase", player: ownerOf(game, address), detail: { ...address } } as const;
      await audit(request, action, () => runtime.eraseEntity(address));
      return { entities: 1 };
    }),
  );
  api.post("/entities/:type/:key/commands/:name", "support", async (request, response) => {
    const address = addressOf(request);
    const name = String(request.params.name);
    const entity = game.entities.get(address.type)!;
    if (!entity.commands[name]) throw unknownCommand(entity, name);
    const args = await bodyField(request, "args");
    packedArgsSize(args);
    const key = request.get("idempotency-key");
    const once = key === undefined ? undefined : onceOf({ once: key });
    const detail = { ...address, name, ...(args !== undefined && { args }), ...(once && { once: once.key }) };
    let rejection: MetaroomError | undefined;
    try {
      const answer = await audit(
        request,
        { action: "command", player: ownerOf(game, address), detail },
        async () => {
          const source = { kind: "operator", name: callerOf(request).name } as const;
          const answer = await runtime.calls.command({ ...detail, playerId: SERVER, source, once });
          if ("error" in answer)
            throw (rejection = new MetaroomError(answer.error.code, answer.error.message));
          return answer;
        },
      );
      sendJson(response, 200, answer);
    } catch (error) {
      // A game's own code may be spelt like one of ours, and must not pass for a failed login.
      if (!rejection) throw error;
      sendJson(response, 422, { code: rejection.code, error: rejection.message });
    }
  });
}

function playerRoutes(api: Routes, { runtime, entities, players, bans }: Parts, audit: Audit): void {
  api.get(
    "/players/:player",
    "read",
    json(async (request) => {
      const id = playerOf(request);
      const [owned, ban, [erasure]] = await Promise.all([
        players.owned(id),
        bans.get(id),
        runtime.eraser.list({ player: id, limit: 1 }),
      ]);
      if (owned.length === 0 && !ban && !erasure) missing(`Player ${quote(id)}`);
      const [profile] = await entities.describe([{ type: runtime.game.profile.name, key: id }]);
      return { id, name: profile!.name, online: profile!.online, ban, erasure, entities: owned };
    }),
  );
  const change = (action: Action["action"], work: (player: string) => Promise<unknown>) =>
    json(async (request) => {
      const player = playerOf(request);
      return (await audit(request, { action, player }, () => work(player))) ?? {};
    });
  api.get(
    "/players/:player/export",
    "support",
    change("export", (player) => players.export(player)),
  );
  api.delete(
    "/players/:player",
    "admin",
    change("erase", (player) => players.erase(player)),
  );
  api.get(
    "/erasures",
    "read",
    json(async (request) => {
      const limit = pageSize(request);
      const found = await runtime.eraser.list({ before: queryText(request, "before"), limit: limit + 1 });
      return { found: found.slice(0, limit), more: found.length > limit };
    }),
  );
}

function noteRoutes(api: Routes, store: Store): void {
  const list = (kind: string, show: (note: Note) => unknown) =>
    json(async (request) => {
      const limit = pageSize(request);
      const filter = { player: queryText(request, "player"), before: queryText(request, "before") };
      const notes = await store.listNotes(kind, { ...filter, limit: limit + 1 });
      return { found: notes.slice(0, limit).map(show), more: notes.length > limit };
    });
  const brief = ({ body }: Note): unknown => {
    const { before: _before, record: _record, config: _config, ...rest } = body as unknown as Incident;
    return rest;
  };
  api.get(
    "/audit",
    "read",
    list(AUDIT, ({ body }) => body),
  );
  api.get("/incidents", "read", list(INCIDENT, brief));
  api.get(
    "/incidents/:id",
    "read",
    json(async ({ params }) => {
      const id = String(params.id);
      const note = id.length <= limits.keyLength && (await store.getNote(INCIDENT, id));
      return note ? note.body : missing(`Incident ${quote(id)}`);
    }),
  );
}

export function adminApi(parts: Parts): Routes {
  const { runtime, accounts } = parts;
  const audit: Audit = (request, action, work) => audited(runtime, { ...action, ...authorOf(request) }, work);
  const api = new Routes();
  api.get(
    "/game",
    "read",
    json(() => summarize(runtime.game, runtime.rules.build, accounts.providers)),
  );
  api.get(
    "/overview",
    "read",
    json(() => parts.overview.read()),
  );
  operatorRoutes(api, parts.operators, audit);
  searchRoutes(api, parts);
  entityRoutes(api, parts, audit);
  playerRoutes(api, parts, audit);
  banRoutes(api, parts.bans, runtime.clock, audit);
  accountRoutes(api, accounts, audit);
  configRoutes(api, parts, audit);
  noteRoutes(api, runtime.store);
  deadLetterRoutes(api, runtime, audit);
  backupRoutes(api, runtime, audit);
  jobRoutes(api, runtime, audit);
  return api;
}
