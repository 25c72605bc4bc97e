/** One server of the fleet. It keeps its port and its link to MongoDB from one process to the next. */
import { tmpdir } from "node:os";
import { freePort } from "../../test/support/ports.ts";
import { startCli, type Started } from "../../test/support/process.ts";
import type { Database } from "./database.ts";
import { startRelay, type Relay } from "./relay.ts";
import { acceptSocks } from "./socks.ts";

/** A server refuses to start during an election, and a supervisor would then start it again. */
const START_TRIES = 10;

export interface Member {
  readonly port: number;
  /** Its own link to all of MongoDB's members. */
  readonly storeLink: Relay;
  /** Starts a process on this version of the game, or else on the one that the member ran last. */
  start(game?: string): Promise<void>;
  signal(signal: "SIGSTOP" | "SIGCONT"): void;
  /** Resolves when the process has ended. SIGTERM lets it hand its entities over first. */
  end(signal: "SIGKILL" | "SIGTERM"): Promise<void>;
  close(): Promise<void>;
}

export interface MemberOptions {
  /** The path of the game's module. */
  readonly game: string;
  readonly database: Pick<Database, "uri" | "ports">;
  /** The settings that all members share. */
  readonly env: Readonly<Record<string, string>>;
  /** Gets the last output of a process that ended without being told to. */
  onCrash(output: string): void;
}

/** The member has no process until `start` is called. */
export async function createMember({ game, database, env: shared, onCrash }: MemberOptions): Promise<Member> {
  const storeLink = await startRelay((socket) => acceptSocks(socket, database.ports));
  const port = await freePort();
  // The relay shares its event loop with the bots, so on a busy machine its handshake takes seconds.
  const mongoUri = `${database.uri}&proxyHost=127.0.0.1&proxyPort=${storeLink.port}&connectTimeoutMS=30000`;
  const env = { ...shared, PORT: port, MONGO_URI: mongoUri };
  let current: Started | undefined;
  process.on("exit", () => current?.child.kill("SIGKILL"));

  async function start(tries: number): Promise<void> {
    const started = (current = startCli(["serve", game], { env, cwd: tmpdir() }));
    try {
      await started.printed(/Metaroom serves/);
    } catch (error) {
      const wasRefused = started === current && /^metaroom serve: .*MongoDB/m.test(started.output());
      if (wasRefused && tries > 1) return start(tries - 1);
      throw error;
    }
    void started.exited.then(() => started === current && onCrash(started.output().slice(-2000)));
  }
  async function end(signal: NodeJS.Signals): Promise<void> {
    const ended = current;
    current = undefined;
    await ended?.end(signal);
  }

  return {
    port,
    storeLink,
    start: (version = game) => ((game = version), start(START_TRIES)),
    signal: (signal) => void current?.child.kill(signal),
    end,
    close: () => end("SIGKILL").then(storeLink.close),
  };
}
