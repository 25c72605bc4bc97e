import type { Changes } from "../config-changes.ts";
import type { Conflict } from "../config-conflict.ts";
import type { PublicationDetail, PublicationSummary, Published } from "../config-routes.ts";
import type { ConfigStatus } from "../published-config.ts";
import { call, Refusal, type Context, type View } from "./call.ts";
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
  table,
  time,
  type Child,
} from "./dom.ts";
import { pagedTable } from "./log-views.ts";

const CHANGES_IN_A_ROW = 3;

/** Asks for a change that replaces the publication with this id. */
type Request = (replaces: number) => Promise<Published>;

/** An edit that is not published yet outlasts a visit to another view, with the id that it started from. */
let draft: { readonly text: string; readonly replaces: number } | undefined;

function changeTable({ found, more }: Changes, before = "Before", after = "After"): Node {
  const shown = (text: string | undefined): Node => (text === undefined ? faint("not set") : code(text));
  const rows = found.map((change) => [code(change.field), shown(change.before), shown(change.after)]);
  return el("div", {}, table(["Field", before, after], rows), more && faint("More fields differ."));
}

function problemList(title: string, problems: ConfigStatus["problems"]): Child {
  const items = problems.map(({ message }) => el("li", {}, message));
  return items.length > 0 && el("div", { className: "bad" }, el("p", {}, title), el("ul", {}, ...items));
}

/** Sends changes, and shows in `refusal` why one was not made. Nothing else on the page is drawn again then. */
function publisher({ done }: Context) {
  const refusal = el("div", { role: "alert", className: "refusal" });

  function showConflict({ current, at, by, theirs, yours }: Conflict, again: () => Promise<void>): void {
    const who = by === undefined ? "" : ` from ${by}`;
    const conflict = card(
      `Publication ${current} came first`,
      el("p", {}, `It was made${who} after you began: `, at !== undefined && time(at)),
      changeTable(theirs, "When you began", "Now"),
      el("h2", {}, "What yours would change"),
      changeTable(yours, "Now", "Yours"),
      faint("Take over what you want to keep, and then replace it."),
      dangerous(form(`Replace publication ${current}`, again)),
    );
    refusal.replaceChildren(conflict);
  }

  async function send(request: Request, replaces: number, message: string): Promise<void> {
    try {
      const { warnings } = await request(replaces);
      const others = warnings.map(
        (warning) => ` A process with other rules cannot use all of it. ${warning}`,
      );
      await done(message + others.join(""));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const answer = error.answer as Conflict & Partial<ConfigStatus> & { readonly code: string };
      if (answer.code === "CONFLICT") showConflict(answer, () => send(request, answer.current, message));
      else if (answer.problems) {
        refusal.querySelector(".problems")?.remove();
        const problems = card("", problemList("Correct these fields:", answer.problems));
        refusal.prepend(Object.assign(problems, { className: "problems" }));
      } else throw error;
      refusal.scrollIntoView({ block: "nearest" });
      throw new Error(`${answer.code}: Nothing was published.`, { cause: error });
    }
  }
  return { refusal, send };
}

function kindOf({ source, restores }: PublicationSummary): string {
  if (restores !== undefined) return `Restored ${restores}`;
  return source === "file" ? "Back to the file" : "Published";
}

function history(): Promise<Node> {
  const titles = ["Publication", "Time", "From", "Action", "Changes"];
  return pagedTable<PublicationSummary>("config/publications?", titles, (each) => {
    const { found = [], more = false } = each.changes ?? {};
    const lines = found
      .slice(0, CHANGES_IN_A_ROW)
      .map(({ field, before = "not set", after = "not set" }) =>
        el("div", {}, code(`${field}: ${before} → ${after}`)),
      );
    const rest = (more || found.length > lines.length) && faint("and more");
    const changes = found.length === 0 ? faint("None.") : el("div", {}, ...lines, rest);
    return [link(`Publication ${each.id}`, "config", each.id), time(each.at), each.by, kindOf(each), changes];
  });
}

async function publication(context: Context, id: string, { current }: ConfigStatus): Promise<Child[]> {
  const route = `config/publications/${encodeURIComponent(id)}`;
  const detail = await call<PublicationDetail>(route);
  const { refusal, send } = publisher(context);
  const restore: Request = (replaces) => call(`${route}/restore`, "POST", { replaces });
  const canRestore = detail.id !== current && detail.problems.length === 0;
  return [
    heading(`Publication ${detail.id} `, detail.id === current && badge("latest", "good")),
    card(
      "",
      table(["Time", "From", "Action"], [[time(detail.at), detail.by, kindOf(detail)]]),
      problemList("It does not fit today's rules, so it cannot be restored:", detail.problems),
      canRestore && form("Restore", () => send(restore, current, `Restored publication ${detail.id}.`)),
    ),
    refusal,
    detail.changes && card("What it changed", changeTable(detail.changes)),
    card("Values", detail.source === "file" ? faint("Those of the config file.") : block(detail.values)),
  ];
}

function editor(context: Context, { input, published, current, problems }: ConfigStatus): [Node, Node] {
  const { refusal, send } = publisher(context);
  const unedited = JSON.stringify(input ?? {}, null, 2);
  const replaces = draft?.replaces ?? current;
  const text = el("textarea", { rows: 16, spellcheck: false, value: draft?.text ?? unedited });
  text.oninput = () => void (draft = { text: text.value, replaces });
  const publish: Request = async (replaces) => {
    parseJson(text.value, "The config");
    // As typed, so that the server sees a name that is given twice, and in which line.
    const answer = await call<Published>("config", "PUT", `{"replaces":${replaces},"values":${text.value}}`);
    draft = undefined;
    return answer;
  };
  const withdraw: Request = (replaces) => call("config", "DELETE", { replaces });
  const discard = (): Promise<void> => ((draft = undefined), context.done("Your edit is discarded."));
  const publishing = card(
    "Publish",
    faint(
      "Takes the place of the config file on every process and client, at once. A field that is left out takes its default.",
    ),
    input === undefined &&
      faint("The server was started with values that JSON cannot hold, so they are not shown."),
    problemList(
      "These published fields do not fit this process's rules. It uses earlier values or none:",
      problems,
    ),
    form("Publish", () => send(publish, replaces, "Published."), field("Values, as JSON", text)),
    el(
      "div",
      { className: "row" },
      form("Discard the edit", discard),
      published &&
        dangerous(
          form("Withdraw", () => send(withdraw, current, "Withdrawn. The config file is in force again.")),
        ),
    ),
  );
  return [publishing, refusal];
}

export const config: View = async (context, id) => {
  const status = await call<ConfigStatus>("config");
  if (id !== undefined) return publication(context, id, status);
  const { source, value, current, problem } = status;
  if (value === undefined && current === 0)
    return [heading("Config"), card("", faint("This game declares no config."))];
  const [publish, refusal] = editor(context, status);
  const origin =
    source === "file" ? badge("from the file", "faint") : badge(`publication ${current}`, "good");
  return [
    heading("Config ", origin, " ", problem && badge("does not fit", "bad")),
    el(
      "div",
      { className: "columns" },
      publish,
      card("In force", faint("After defaults and transforms."), block(value)),
    ),
    refusal,
    card("History", await history()),
  ];
};
