import type { Address } from "../../../shared/define/refs.ts";
import type { Erasure } from "../../runtime/erasing/eraser.ts";
import type { Ban } from "../bans.ts";
import type { Snapshot } from "../entities.ts";
import { call, type Context, type Page, type View } from "./call.ts";
import {
  badge,
  card,
  code,
  dangerous,
  el,
  faint,
  field,
  form,
  heading,
  link,
  path,
  presence,
  table,
  time,
  type Child,
} from "./dom.ts";
import { entityCards, finder } from "./entity-views.ts";
import { auditList, incidentList } from "./log-views.ts";

interface Player {
  readonly id: string;
  readonly online: boolean;
  readonly ban?: Ban;
  readonly erasure?: Erasure;
  readonly entities: readonly Address[];
}

const SHOWN_ENTITIES = 200;

const HOUR = 3_600_000;
const DURATIONS = { "1 hour": HOUR, "1 day": 24 * HOUR, "7 days": 7 * 24 * HOUR, "30 days": 30 * 24 * HOUR };

function liftForm({ done }: Context, id: string, { reason, until }: Ban): Node {
  async function lift(): Promise<void> {
    await call(path("players", id, "ban"), "DELETE");
    await done("The ban is lifted.");
  }
  const end = until === undefined ? "" : ` until ${new Date(until).toLocaleString()}`;
  return form("Lift the ban", lift, faint(`Banned${end}: ${reason || "no reason given"}`));
}

function banForm({ done }: Context, id: string): Node {
  const reason = el("input", { maxLength: 500 });
  const end = el("input", { type: "datetime-local", required: true, disabled: true });
  const lasts = el(
    "select",
    { onchange: () => (end.disabled = lasts.value !== "end") },
    new Option("Until it is lifted", ""),
    ...Object.entries(DURATIONS).map(([label, ms]) => new Option(label, `${ms}`)),
    new Option("Until a time", "end"),
  );
  async function ban(): Promise<void> {
    const terms = end.disabled
      ? lasts.value && { durationMs: Number(lasts.value) }
      : { until: new Date(end.value).getTime() };
    await call(path("players", id, "ban"), "PUT", { reason: reason.value, ...terms });
    await done("The player is banned.");
  }
  const why = field("Reason for a ban, which the player is told", reason);
  return form("Ban", ban, why, field("Lasts", lasts), field("End, in your time zone", end));
}

function actions(context: Context, { id, ban }: Player): Node {
  const route = path("players", id);
  async function download(): Promise<void> {
    const href = URL.createObjectURL(new Blob([JSON.stringify(await call(`${route}/export`), null, 2)]));
    el("a", { href, download: `player-${id}.json` }).click();
    URL.revokeObjectURL(href);
  }
  async function erase(): Promise<void> {
    if (!confirm(`Erase ${id}, with all that they own? This cannot be undone.`)) return;
    const { entities, incidents } = await call<{ entities: number; incidents: number }>(route, "DELETE");
    history.replaceState(null, "", "#/players");
    await context.done(`Erased. Entities: ${entities}, incidents: ${incidents}.`);
  }
  const banning = ban ? liftForm(context, id, ban) : banForm(context, id);
  return card(
    "",
    el("div", { className: "row" }, banning, form("Export", download), dangerous(form("Erase", erase))),
  );
}

function erasureCard(erasures: readonly (Erasure & { id: string })[]): Child {
  const rows = erasures.map(({ id, startedAt, attempts = 0, failure, retryAt }) => [
    link(id, "players", id),
    time(startedAt),
    `${attempts}`,
    failure && code(`${failure.step}: ${failure.message}`),
    retryAt !== undefined && time(retryAt),
  ]);
  const titles = ["Player", "Begun", "Failed attempts", "Last failure", "Next attempt"];
  return rows.length > 0 && card("Unfinished erasures", table(titles, rows));
}

export const players: View = async (context, id) => {
  if (id === undefined) {
    const [found, erasures] = await Promise.all([
      finder("players", "Player id", (key) => link(key, "players", key)),
      call<Page<Erasure & { id: string }>>("erasures"),
    ]);
    return [heading("Players"), erasureCard(erasures.found), found];
  }
  const { profile: type } = context.game;
  const player = await call<Player>(path("players", id));
  const others = player.entities.filter((address) => address.type !== type);
  const [profile, incidents, audit] = await Promise.all([
    others.length < player.entities.length && call<Snapshot>(path("entities", type, id)),
    incidentList(id),
    auditList(id),
  ]);
  const owned = others
    .slice(0, SHOWN_ENTITIES)
    .map(({ type, key }) => [type, link(`${key}`, "entities", type, key)]);
  return [
    heading(`Player ${id} `, presence(player.online), " ", player.ban && badge("banned", "bad")),
    player.erasure && erasureCard([{ id, ...player.erasure }]),
    actions(context, player),
    ...(profile ? await entityCards(context, profile) : []),
    others.length > 0 && card(`Owned entities (${others.length})`, table(["Type", "Key"], owned)),
    card("Incidents", incidents),
    card("Admin actions", audit),
  ];
};
