/** Where a replay gets its record: the store, a file saved from the admin API, or that API itself. */
import { readFile } from "node:fs/promises";
import { z } from "zod";
import type { Game } from "../../shared/define/game.ts";
import { idOf, type Address } from "../../shared/define/refs.ts";
import { hasCode, messageOf, MetaroomError, quote } from "../../shared/errors.ts";
import type { Json } from "../../shared/value.ts";
import type { GameSummary } from "../admin/shapes.ts";
import { adminClient } from "../admin/client.ts";
import { fitPublication } from "../admin/config-fallback.ts";
import { storedSnapshot, type Snapshot } from "../admin/entities.ts";
import type { PlayerExport } from "../admin/players.ts";
import { readLatest } from "../admin/publications.ts";
import { PUBLISHED, type ConfigStatus } from "../admin/published-config.ts";
import { INCIDENT, type Incident } from "../runtime/commands/incidents.ts";
import { describeProblems } from "../runtime/support/config-problems.ts";
import type { Config } from "../runtime/support/config.ts";
import type { Settings } from "../settings/settings.ts";
import { openStore } from "../stores/open.ts";

export interface Source {
  /** For messages. */
  readonly name: string;
  /** The latest first. */
  incidents(): Promise<readonly Incident[]>;
  incident(id: string): Promise<Incident | undefined>;
  snapshot(address: Address): Promise<Snapshot | undefined>;
  /** The server's config, packed, if it may differ from the local file. */
  config(file: Config): Promise<Json | undefined>;
  close(): Promise<void>;
}

const LISTED = 20;

const address = { type: z.string(), key: z.union([z.string(), z.int()]) };
const random = z.array(z.int()).length(4);
const SavedIncident = z.object({
  ...address,
  id: z.string(),
  command: z.string(),
  now: z.number(),
  error: z.object({ code: z.string() }),
  before: z
    .array(z.object({ ...address, random }))
    .min(1)
    .optional(),
});
const SavedSnapshot = z.object({
  ...address,
  document: z.object({}),
  history: z.array(z.object({ name: z.string(), now: z.number(), hash: z.number() })),
});
const SavedPlayer = z.object({
  metaroom: z.literal("player"),
  version: z.literal(1),
  entities: z.array(SavedSnapshot),
  incidents: z.array(SavedIncident),
});

function refuse(problem: string, cause?: unknown): never {
  throw new MetaroomError("INVALID_ARGS", problem, { cause });
}

function checkGame(name: string, found: string, game: Game): void {
  if (found !== game.name)
    refuse(`${name} has the game ${quote(found)}, not "${game.name}". Name that game.`);
}

async function fromStore(game: Game, { dataDir, mongoUri }: Settings): Promise<Source> {
  const store = await openStore({ game: game.name, dataDir, mongoUri, readOnly: true });
  return {
    name: mongoUri ? "MongoDB" : dataDir,
    incidents: async () =>
      (await store.listNotes(INCIDENT, { limit: LISTED })).map(({ body }) => body as unknown as Incident),
    incident: async (id) => (await store.getNote(INCIDENT, id))?.body as Incident | undefined,
    async snapshot(address) {
      const document = await store.load(address);
      return document && storedSnapshot(address, document);
    },
    async config(file) {
      const { config, problems } = await fitPublication(store, game, file, (await readLatest(store)).current);
      if (problems.length > 0)
        console.warn(`${describeProblems(PUBLISHED, problems)}\nEarlier values stand in, as on a server.`);
      return config.version.value;
    },
    close: () => store.close(),
  };
}

async function fromFile(name: string, game: Game): Promise<Source> {
  let saved: unknown;
  try {
    saved = JSON.parse(await readFile(name, "utf8"));
  } catch (cause) {
    if (!(cause instanceof SyntaxError))
      refuse(`Cannot read ${name}: ${messageOf(cause)}. Check --from.`, cause);
  }
  let all: Pick<PlayerExport, "entities" | "incidents"> & { config?: Json | undefined };
  if (SavedPlayer.safeParse(saved).success) {
    checkGame(name, (saved as PlayerExport).game, game);
    all = saved as PlayerExport;
  } else if (SavedSnapshot.safeParse(saved).success) all = { entities: [saved as Snapshot], incidents: [] };
  else if (SavedIncident.safeParse(saved).success) all = { entities: [], incidents: [saved as Incident] };
  else refuse(`${name} is not a player's export, an entity or an incident as the admin API gives them.`);
  return {
    name,
    incidents: async () => all.incidents,
    incident: async (id) => all.incidents.find((incident) => incident.id === id),
    snapshot: async (address) => all.entities.find((entity) => idOf(entity) === idOf(address)),
    config: async () => all.config,
    close: async () => {},
  };
}

async function fromServer(given: string, game: Game, { adminPassword }: Settings): Promise<Source> {
  const { name, call } = adminClient(given, "--from", adminPassword);
  const get = <T>(...parts: (string | number)[]): Promise<T | undefined> =>
    call<T>("GET", parts.map(encodeURIComponent).join("/")).catch((error: unknown) =>
      hasCode(error, "NOT_FOUND") ? undefined : refuse(messageOf(error), error),
    );
  const summary =
    (await get<GameSummary>("game")) ?? refuse(`${name} has no admin API. Set ADMIN_PASSWORD there.`);
  checkGame(name, summary.name, game);
  return {
    name,
    incidents: async () => (await get<{ found: Incident[] }>("incidents"))!.found.slice(0, LISTED),
    incident: (id) => get("incidents", id),
    snapshot: ({ type, key }) => get("entities", type, key),
    config: async () => (await get<ConfigStatus>("config"))?.value,
    close: async () => {},
  };
}

export function openSource(from: string | undefined, game: Game, settings: Settings): Promise<Source> {
  if (from === undefined) return fromStore(game, settings);
  return /^https?:/i.test(from) ? fromServer(from, game, settings) : fromFile(from, game);
}
