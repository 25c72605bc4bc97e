/** Reference: boardgame.io's server with the same rules, its in-memory store, and no undo history. */
import { createRequire } from "node:module";
import { join } from "node:path";
import type { Json } from "../../../shared/value.ts";
import { newProfile, runMove, type Profile } from "../rules.ts";

/** What is used of `boardgame.io/server`, which need not be installed for this file to be checked. */
interface Library {
  Server(options: { games: object[]; origins: boolean }): { run(config: { port: object }): Promise<unknown> };
}

const { Server } = createRequire(join(process.argv[2]!, "package.json"))("boardgame.io/server") as Library;

const move =
  (name: string) =>
  ({ G }: { G: Profile }, args?: Json): void =>
    void runMove(G, [name, args]);

const game = {
  name: "connect-four",
  setup: newProfile,
  moves: { newGame: move("newGame"), dropDisc: move("dropDisc") },
  disableUndo: true,
};

// It hands `port` to `listen` as it is, which is the only way to keep it on loopback.
await Server({ games: [game], origins: false }).run({
  port: { port: Number(process.env.PORT), host: "127.0.0.1" },
});
process.send!("ready");
