/** The admin page, in the browser. The part of the address after `#` chooses the view. */
import { messageOf } from "../../../shared/errors.ts";
import type { GameSummary } from "../api.ts";
import { call, type View } from "./call.ts";
import { config } from "./config-view.ts";
import { card, el, notify, type Child } from "./dom.ts";
import { entities } from "./entity-views.ts";
import { audit, bans, incidents } from "./log-views.ts";
import { players } from "./player-views.ts";

const VIEWS = new Map<string, View>(Object.entries({ players, entities, incidents, bans, config, audit }));

let game: GameSummary | undefined;
let latest = 0;

async function draw(section: string, parts: readonly string[]): Promise<Child[]> {
  try {
    game ??= await call<GameSummary>("game");
    document.getElementById("game")!.textContent = game.name;
    return await (VIEWS.get(section) ?? players)({ game, done: show }, ...parts.map(decodeURIComponent));
  } catch (error) {
    return [card("", el("p", { className: "bad", role: "alert" }, messageOf(error)))];
  }
}

async function show(message = ""): Promise<void> {
  const turn = ++latest;
  const [section = "players", ...parts] = location.hash.split("/").slice(1);
  const children = await draw(section, parts);
  // A slow answer must not replace the view that was opened after it.
  if (turn !== latest) return;
  for (const link of document.querySelectorAll<HTMLAnchorElement>("nav a"))
    link.ariaCurrent = link.hash === `#/${section}` ? "page" : null;
  document.querySelector("main")!.replaceWith(el("main", {}, ...children));
  document.querySelector("h1")?.focus({ preventScroll: message !== "" });
  notify(message);
}

addEventListener("hashchange", () => void show());
void show();
