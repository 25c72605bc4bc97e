import { parseArgs } from "node:util";
import { MetaroomError, quote } from "../../shared/errors.ts";
import { parseAddress } from "../admin/requests.ts";
import { replayHistory } from "../replay/history.ts";
import { replayIncident } from "../replay/incident.ts";
import { listIncidents, printable } from "../replay/report.ts";
import { openSource } from "../replay/sources.ts";
import { bindBackend } from "../runtime/bind-backend.ts";
import { parseConfig } from "../runtime/support/config.ts";
import { unguarded } from "../runtime/support/guard.ts";
import { loadSettings } from "../settings/settings.ts";
import { loadGame } from "../start/load-game.ts";
import { gamePath } from "./game-path.ts";
import { exit } from "./transfer.ts";

const OPTIONS = {
  incident: { type: "string" },
  player: { type: "string" },
  entity: { type: "string" },
  from: { type: "string" },
  step: { type: "string" },
  "local-config": { type: "boolean" },
} as const;

function refuse(problem: string, code = "INVALID_ARGS"): never {
  throw new MetaroomError(code, problem);
}

export async function run(args: string[]): Promise<void> {
  const { positionals, values } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const { incident, player, entity, from, step } = values;
  if ([incident, player, entity].filter((target) => target !== undefined).length > 1)
    refuse("Give one of --incident, --player and --entity.");
  if (entity !== undefined && !entity.includes(":")) refuse("--entity is TYPE:KEY, as in match:k3x9.");
  if (step !== undefined && (!/^[1-9]\d*$/.test(step) || (player ?? entity) === undefined))
    refuse("--step is the number of a step of --player or --entity, from 1.");
  const settings = loadSettings();
  const loaded = await loadGame(gamePath(positionals, "."));
  const game = bindBackend(loaded.game, loaded.backend ?? {}, unguarded);
  const file = parseConfig(game, loaded.config);
  const local = file.version.value;
  const source = await openSource(from, game, settings);
  // Line by line, so that all before a breakpoint is on the screen when it stops there.
  const print = (lines: Iterable<string>): void => {
    for (const line of lines) console.log(printable(line));
  };
  try {
    if (incident !== undefined) {
      const found =
        (await source.incident(incident)) ??
        refuse(`There is no incident ${quote(incident)}. Leave --incident out for a list.`, "NOT_FOUND");
      print(replayIncident({ game, config: values["local-config"] ? local : found.config }, found));
    } else if ((player ?? entity) !== undefined) {
      const id = entity ?? `${game.profile.name}:${player}`;
      const address = parseAddress(game, id.slice(0, id.indexOf(":")), id.slice(id.indexOf(":") + 1));
      const found =
        (await source.snapshot(address)) ??
        refuse(`There is no entity ${quote(id)} in ${source.name}.`, "NOT_FOUND");
      const config = values["local-config"] ? local : ((await source.config(file)) ?? local);
      print(replayHistory({ game, config }, found, step === undefined ? undefined : Number(step)));
    } else {
      print(listIncidents(await source.incidents()));
    }
  } finally {
    await source.close();
  }
  await exit();
}
