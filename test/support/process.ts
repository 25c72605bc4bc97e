import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** Node's arguments for running the project's TypeScript, from any folder. */
export const FROM_SOURCE = ["--conditions=metaroom-source", "--import", import.meta.resolve("tsx")];

/** The built command line; `build.ts` makes it. */
export const CLI = `${ROOT}dist/server/cli/main.js`;

type Env = Record<string, string | number | undefined>;

export interface Started {
  readonly child: ChildProcess;
  /** All that it has printed, on both streams. */
  output(): string;
  /** Resolves with its exit code, or `null` after a signal. */
  readonly exited: Promise<number | null>;
  /** Resolves with the first match in its output. Rejects if it exits without one. */
  printed(pattern: RegExp): Promise<RegExpExecArray>;
  /** Sends the signal and waits for the exit. */
  end(signal: NodeJS.Signals): Promise<number | null>;
}

// A developer's own settings must not lead a test to their database.
const UNSET = {
  MONGO_URI: "",
  REDIS_URL: "",
  PUBLIC_ADDRESS: "",
  HOST: "",
  ADMIN_PASSWORD: "",
  JWT_SECRET: "",
  METRICS_TOKEN: "",
};

export function start(
  command: string,
  args: string[],
  { env = {}, cwd, detached }: { env?: Env; cwd?: string; detached?: boolean } = {},
): Started {
  const child = spawn(command, args, {
    cwd,
    detached,
    env: { ...process.env, ...UNSET, ...env } as NodeJS.ProcessEnv,
  });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (output += chunk));
  const exited = once(child, "close").then(([code]) => code as number | null);
  return {
    child,
    exited,
    output: () => output,
    printed: (pattern) =>
      new Promise((resolve, reject) => {
        const look = () => {
          const match = pattern.exec(output);
          if (!match) return;
          for (const stream of [child.stdout, child.stderr]) stream.off("data", look);
          resolve(match);
        };
        for (const stream of [child.stdout, child.stderr]) stream.on("data", look);
        look();
        void exited.then((code) =>
          reject(new Error(`Exited with ${code} before printing ${pattern}:\n${output}`)),
        );
      }),
    end(signal) {
      child.kill(signal);
      return exited;
    },
  };
}

/** `metaroom ARGS`. */
export function startCli(args: string[], options: { env?: Env; cwd?: string } = {}): Started {
  return start(process.execPath, [CLI, ...args], options);
}
