import type { Address } from "../../../shared/define/refs.ts";
import type { Ban } from "../bans.ts";
import type { Snapshot } from "../entities.ts";
import { call, type Context, type View } from "./call.ts";
import {
  badge,
  card,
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
} from "./dom.ts";
import { entityCards, finder } from "./entity-views.ts";
import { auditList, incidentList } from "./log-views.ts";

interface Player {
  readonly id: string;
  readonly online: boolean;
  readonly ban?: Ban;
  readonly entities: readonly Address[];
}

const SHOWN_ENTITIES = 200;

function actions({ done }: Context, { id, ban }: Player): Node {
  const route = path("players", id);
  const reason = el("input", { maxLength: 500 });
  async function toggleBan(): Promise<void> {
    await (ban ? call(`${route}/ban`, "DELETE") : call(`${route}/ban`, "PUT", { reason: reason.value }));
    await done(ban ? "The ban is lifted." : "The player is banned.");
  }
  async function download(): Promise<void> {
    const href = URL.createObjectURL(new Blob([JSON.stringify(await call(`${route}/export`), null, 2)]));
    el("a", { href, download: `player-${id}.json` }).click();
    URL.revokeObjectURL(href);
  }
  async function erase(): Promise<void> {
    if (!confirm(`Erase ${id}, with all that they own? This cannot be undone.`)) return;
    const { entities, incidents } = await call<{ entities: number; incidents: number }>(route, "DELETE");
    history.replaceState(null, "", "#/players");
    await done(`Erased. Entities: ${entities}, incidents: ${incidents}.`);
  }
  const banning = ban
    ? form("Lift the ban", toggleBan, faint(`Banned: ${ban.reason || "no reason given"}`))
    : form("Ban", toggleBan, field("Reason for a ban, which the player is told", reason));
  return card(
    "",
    el("div", { className: "row" }, banning, form("Export", download), dangerous(form("Erase", erase))),
  );
}

export const players: View = async (context, id) => {
  if (id === undefined)
    return [heading("Players"), await finder("players", "Player id", (key) => link(key, "players", key))];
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
    actions(context, player),
    ...(profile ? await entityCards(context, profile) : []),
    others.length > 0 && card(`Owned entities (${others.length})`, table(["Type", "Key"], owned)),
    card("Incidents", incidents),
    card("Admin actions", audit),
  ];
};
