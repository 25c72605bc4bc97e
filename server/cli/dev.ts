import { parseArgs } from "node:util";
import { findGame } from "../start/load-game.ts";
import { guardConsole } from "../start/output.ts";
import { usesVite } from "../start/vite-project.ts";
import { Supervisor } from "./dev/supervisor.ts";
import { gamePath } from "./game-path.ts";

export async function run(args: string[]): Promise<void> {
  guardConsole();
  const { positionals } = parseArgs({ args, allowPositionals: true });
  const game = findGame(gamePath(positionals, "."));
  if (usesVite(game))
    console.warn('The game starts without its page, which Vite makes. Run "npx vite" instead to have both.');
  const exit = (status: number): void => void supervisor.close().then(() => process.exit(status));
  const supervisor: Supervisor = new Supervisor(
    { game, folder: process.cwd(), isBehindVite: false },
    {
      listening({ name, url, port }, previous) {
        if (port === previous?.port) console.log(`Reloaded ${name}.`);
        else console.log(`Metaroom serves ${name} at ${url} and reloads it when you save.`);
      },
      failed({ problem, outlook, isHopeless }) {
        console.error(`metaroom dev: ${problem}`);
        if (isHopeless) exit(1);
        else console.error(outlook);
      },
    },
  );
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => exit(0));
  supervisor.start();
}
