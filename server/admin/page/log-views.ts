import { isPlayerId } from "../../../shared/ids.ts";
import type { Incident } from "../../runtime/commands/incidents.ts";
import type { AuditEntry } from "../audit.ts";
import type { Ban } from "../bans.ts";
import { call, type Page, type View } from "./call.ts";
import { badge, block, card, code, el, form, heading, link, path, table, time, type Child } from "./dom.ts";

const playerLink = (id: string | undefined): Child => (isPlayerId(id) ? link(id, "players", id) : id);

/** A table of notes that grows by a page at a time. */
export async function pagedTable<Item extends { readonly id: string | number }>(
  route: string,
  titles: readonly string[],
  row: (item: Item) => Child[],
): Promise<Node> {
  const holder = el("div", {});
  const items: Item[] = [];
  async function extend(): Promise<void> {
    const { found, more } = await call<Page<Item>>(`${route}&before=${path(items.at(-1)?.id ?? "")}`);
    items.push(...found);
    holder.replaceChildren(table(titles, items.map(row)), more ? form("Show more", extend) : "");
  }
  await extend();
  return holder;
}

export function incidentList(player = ""): Promise<Node> {
  const titles = ["Time", "Kind", "Command", "Player", "What went wrong"];
  return pagedTable<Incident>(`incidents?player=${path(player)}`, titles, (incident) => {
    const { id, now, kind, type, command, error, differences = [] } = incident;
    const fields = differences.map(
      ({ field, client, server }) => `${field}: client ${client}, server ${server}`,
    );
    const what = code(fields.join("; ") || error.message);
    return [
      time(now),
      badge(kind, "bad"),
      link(`${type}.${command}`, "incidents", id),
      playerLink(incident.player),
      what,
    ];
  });
}

export function auditList(player = ""): Promise<Node> {
  const titles = ["Time", "Action", "Player", "Detail", "From", "Outcome"];
  return pagedTable<AuditEntry>(`audit?player=${path(player)}`, titles, (entry) => [
    time(entry.at),
    entry.action,
    playerLink(entry.player),
    code(JSON.stringify(entry.detail)),
    entry.by,
    badge(entry.outcome ?? "unknown", entry.outcome === "done" ? "good" : "bad"),
  ]);
}

export const incidents: View = async (_context, id) => {
  if (id === undefined) return [heading("Incidents"), card("", await incidentList())];
  const incident = await call<Incident>(path("incidents", id));
  const { kind, type, key, command, now, player, error, args, differences, before } = incident;
  const facts = [
    time(now),
    playerLink(player),
    link(`${type} ${key}`, "entities", type, key),
    code(JSON.stringify(args)),
  ];
  const fields = differences?.map(({ field, client, server }) => [field, client, server].map(code));
  return [
    heading(`${type}.${command} `, badge(kind, "bad")),
    card(error.code, el("p", {}, error.message), table(["Time", "Player", "Entity", "Arguments"], [facts])),
    fields && card("Fields that differ", table(["Field", "Client", "Server"], fields)),
    before && card("Replay it", code(`metaroom replay GAME --incident ${id}`)),
    before && card("State before", block(before)),
  ];
};

export const audit: View = async () => [heading("Audit"), card("", await auditList())];

export const bans: View = async () => {
  const row = ({ id, at, until, reason }: Ban & { id: string }): Child[] => [
    playerLink(id),
    time(at),
    until === undefined ? "It is lifted" : time(until),
    reason,
  ];
  return [heading("Bans"), card("", await pagedTable("bans?", ["Player", "Since", "Until", "Reason"], row))];
};
