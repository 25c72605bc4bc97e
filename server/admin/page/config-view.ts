import type { ConfigStatus } from "../published-config.ts";
import { call, type View } from "./call.ts";
import { badge, block, card, dangerous, el, faint, field, form, heading, parseJson } from "./dom.ts";

export const config: View = async ({ done }) => {
  const { source, value, published, problem } = await call<ConfigStatus>("config");
  if (value === undefined && !published)
    return [heading("Config"), card("", faint("This game declares no config."))];
  const text = el("textarea", {
    rows: 16,
    spellcheck: false,
    value: JSON.stringify(published?.values ?? value, null, 2),
  });
  async function publish(): Promise<void> {
    await call("config", "PUT", { values: parseJson(text.value, "The config") });
    await done("Published.");
  }
  async function withdraw(): Promise<void> {
    await call("config", "DELETE");
    await done("Withdrawn. The config file is in force again.");
  }
  const editor = card(
    "Publish",
    faint("Takes the place of the config file on every process and client, at once."),
    problem && el("p", { className: "bad" }, problem),
    form("Publish", publish, field("Values, as JSON", text)),
    published && dangerous(form("Withdraw", withdraw)),
  );
  return [
    heading("Config ", source === "published" ? badge("published", "good") : badge("from the file", "faint")),
    el("div", { className: "columns" }, editor, card("In force", block(value))),
  ];
};
