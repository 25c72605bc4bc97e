/** The routes under `/admin/api`. `docs/admin.md` lists them. */
import { Router, type Request } from "express";
import { unknownCommand } from "../../shared/define/access.ts";
import type { Game } from "../../shared/define/game.ts";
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
import { ownerOf } from "../runtime/support/owner.ts";
import type { Note, Store } from "../stores/store.ts";
import { accountRoutes } from "./account-routes.ts";
import { AUDIT, audited, type Action, type Audit } from "./audit.ts";
import { backupRoutes } from "./backup-routes.ts";
import { banRoutes } from "./ban-routes.ts";
import type { Bans } from "./bans.ts";
import { configRoutes } from "./config-routes.ts";
import { deadLetterRoutes } from "./dead-letter-routes.ts";
import type { Entities } from "./entities.ts";
import type { Gate } from "./gate.ts";
import { jobRoutes } from "./job-routes.ts";
import type { Players } from "./players.ts";
import type { PublishedConfig } from "./published-config.ts";
import { bodyField, invalid, json, pageSize, parseAddress, playerOf, queryText } from "./requests.ts";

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
    | "store"
    | "clock"
    | "log"
  >;
  readonly accounts: AccountBook;
  readonly gate: Gate;
  readonly bans: Bans;
  readonly config: PublishedConfig;
  readonly entities: Entities;
  readonly players: Players;
}

export interface GameSummary {
  readonly name: string;
  readonly build: string;
  readonly profile: string;
  /** The commands that the server can run, for each entity type. */
  readonly commands: Record<string, readonly { readonly name: string; readonly serverOnly: boolean }[]>;
}

function missing(what: string): never {
  throw new MetaroomError("NOT_FOUND", `${what} does not exist.`);
}

function summarize({ name, profile, entities }: Game, build: string): GameSummary {
  const commands = [...entities].map(([type, entity]) => [
    type,
    Object.values(entity.commands)
      .filter(({ mode }) => mode !== "local")
      .map(({ name, serverOnly = false }) => ({ name, serverOnly })),
  ]);
  return { name, build, profile: profile.name, commands: Object.fromEntries(commands) };
}

function entityRoutes(api: Router, { runtime, entities }: Parts, audit: Audit): void {
  const { game } = runtime;
  const addressOf = ({ params }: Request): Address => parseAddress(game, params.type, params.key);
  const read = async (address: Address): Promise<unknown> =>
    (await entities.read(address)) ?? missing(`Entity ${quote(idOf(address))}`);
  const list = (type: string, request: Request): unknown =>
    game.entities.has(type)
      ? entities.list(type, queryText(request, "prefix") ?? "", pageSize(request))
      : missing(`The entity type ${quote(type)}`);

  api.get(
    "/players",
    json((request) => list(game.profile.name, request)),
  );
  api.get(
    "/entities/:type",
    json((request) => list(String(request.params.type), request)),
  );
  api.get(
    "/entities/:type/:key",
    json((request) => read(addressOf(request))),
  );
  api.delete(
    "/entities/:type/:key",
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
  api.post("/entities/:type/:key/commands/:name", async (request, response) => {
    const address = addressOf(request);
    const { name } = request.params;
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
          const answer = await runtime.calls.command({ ...detail, playerId: SERVER, once });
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

function playerRoutes(api: Router, { runtime, entities, players, bans }: Parts, audit: Audit): void {
  api.get(
    "/players/:player",
    json(async (request) => {
      const id = playerOf(request);
      const [owned, ban, [erasure]] = await Promise.all([
        players.owned(id),
        bans.get(id),
        runtime.eraser.list({ player: id, limit: 1 }),
      ]);
      if (owned.length === 0 && !ban && !erasure) missing(`Player ${quote(id)}`);
      const [first] = (await entities.list(runtime.game.profile.name, id, 1)).found;
      return { id, online: first?.key === id && first.online, ban, erasure, entities: owned };
    }),
  );
  const change = (action: Action["action"], work: (player: string) => Promise<unknown>) =>
    json(async (request) => {
      const player = playerOf(request);
      return (await audit(request, { action, player }, () => work(player))) ?? {};
    });
  api.get(
    "/players/:player/export",
    change("export", (player) => players.export(player)),
  );
  api.delete(
    "/players/:player",
    change("erase", (player) => players.erase(player)),
  );
  api.get(
    "/erasures",
    json(async (request) => {
      const limit = pageSize(request);
      const found = await runtime.eraser.list({ before: queryText(request, "before"), limit: limit + 1 });
      return { found: found.slice(0, limit), more: found.length > limit };
    }),
  );
}

function noteRoutes(api: Router, store: Store): void {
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
    list(AUDIT, ({ body }) => body),
  );
  api.get("/incidents", list(INCIDENT, brief));
  api.get(
    "/incidents/:id",
    json(async ({ params }) => {
      const id = String(params.id);
      const note = id.length <= limits.keyLength && (await store.getNote(INCIDENT, id));
      return note ? note.body : missing(`Incident ${quote(id)}`);
    }),
  );
}

export function adminApi(parts: Parts): Router {
  const { runtime, gate } = parts;
  const audit: Audit = (request, action, work) =>
    audited(runtime, { ...action, by: gate.addressOf(request) }, work);
  const api = Router();
  api.get(
    "/game",
    json(() => summarize(runtime.game, runtime.rules.build)),
  );
  entityRoutes(api, parts, audit);
  playerRoutes(api, parts, audit);
  banRoutes(api, parts.bans, runtime.clock, audit);
  accountRoutes(api, parts.accounts, audit);
  configRoutes(api, parts, audit);
  noteRoutes(api, runtime.store);
  deadLetterRoutes(api, runtime, audit);
  backupRoutes(api, runtime, audit);
  jobRoutes(api, runtime, audit);
  return api;
}
