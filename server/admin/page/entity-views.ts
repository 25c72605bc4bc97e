import type { Address } from "../../../shared/define/refs.ts";
import { formatPath } from "../../../shared/state/tree.ts";
import type { HistoryEntry } from "../../runtime/entity/history.ts";
import type { BriefBackup } from "../backup-routes.ts";
import type { Listing, Snapshot } from "../entities.ts";
import { call, type Context, type Page, type View } from "./call.ts";
import {
  badge,
  block,
  card,
  code,
  dangerous,
  el,
  faint,
  field,
  form,
  heading,
  link,
  parseJson,
  path,
  presence,
  table,
  time,
  type Child,
} from "./dom.ts";

/** A search by the start of a key, with its results. */
export async function finder(route: string, title: string, open: (key: string) => Node): Promise<Node> {
  const input = el("input", { type: "search", spellcheck: false });
  const results = el("div", {});
  async function search(): Promise<void> {
    const { found, more } = await call<Listing>(`${route}?prefix=${path(input.value.trim())}`);
    const rows = found.map(({ key, online }) => [open(String(key)), presence(online)]);
    results.replaceChildren(
      table([title, "Status"], rows),
      more ? faint("There are more. Type more of it.") : "",
    );
  }
  await search();
  return card("", form("Find", search, field(`${title}, or its start`, input)), results);
}

function commandCard({ game, done }: Context, { type, key }: Address): Node {
  const commands = game.commands[type]!.toSorted((a, b) => Number(b.serverOnly) - Number(a.serverOnly));
  if (commands.length === 0) return card("Run a command", faint("This entity has none."));
  const options = commands.map(({ name, serverOnly }) =>
    el("option", { value: name }, serverOnly ? `${name} (server only)` : name),
  );
  const name = el("select", {}, ...options);
  const text = el("textarea", { rows: 3, spellcheck: false, placeholder: 'JSON, such as { "gold": 50 }' });
  async function run(): Promise<void> {
    const args = text.value.trim() ? parseJson(text.value, "The arguments") : undefined;
    const route = path("entities", type, key, "commands", name.value);
    const { result } = await call<{ result?: unknown }>(route, "POST", { args });
    await done(
      `"${name.value}" is stored${result === undefined ? "." : ` and gave ${JSON.stringify(result)}.`}`,
    );
  }
  return card("Run a command", form("Run", run, field("Command", name), field("Arguments, as JSON", text)));
}

function historyRow({ now, name, playerId, args, error, via, undo = [], cut }: HistoryEntry): Child[] {
  return [
    time(now),
    via ? `${name} of ${via}` : name,
    code(playerId),
    code(cut ? "(too large to keep)" : JSON.stringify(args)),
    code([...new Set(undo.map(([written]) => formatPath(written)))].join(", ")),
    error ? badge(error, "bad") : badge("done", "good"),
  ];
}

async function backupsCard({ done }: Context, { type, key }: Address): Promise<Child> {
  const { found } = await call<Page<BriefBackup>>(path("entities", type, key, "backups"));
  const rows = found.map(({ id, at, before, version }) => {
    async function restore(): Promise<void> {
      if (!confirm(`Put back the state of version ${version}? Today's state is kept as a backup.`)) return;
      await call(path("backups", id, "restore"), "POST", {});
      await done("The state is restored.");
    }
    return [time(at), `a ${before}`, `${version}`, dangerous(form("Restore", restore))];
  });
  return rows.length > 0 && card("Backups", table(["Time", "From before", "Version", ""], rows));
}

export async function entityCards(context: Context, snapshot: Snapshot): Promise<Child[]> {
  const { document: stored, history } = snapshot;
  const state = card(
    "State",
    block(stored.state),
    faint(`Revision ${stored.revision}, version ${stored.version}`),
  );
  const titles = ["Time", "Command", "By", "Arguments", "Changed", "Outcome"];
  return [
    el("div", { className: "columns" }, state, commandCard(context, snapshot)),
    card("Recent commands", table(titles, history.toReversed().map(historyRow))),
    await backupsCard(context, snapshot),
  ];
}

export const entities: View = async (context, type = context.game.profile, key) => {
  if (key !== undefined) {
    const snapshot = await call<Snapshot>(path("entities", type, key));
    return [heading(`${type} ${key} `, presence(snapshot.online)), ...(await entityCards(context, snapshot))];
  }
  const types = Object.keys(context.game.commands).map((name) => link(name, "entities", name));
  return [
    heading(`Entities: ${type}`),
    el("div", { className: "row" }, ...types),
    await finder(path("entities", type), "Key", (key) => link(key, "entities", type, key)),
  ];
};
