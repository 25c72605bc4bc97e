import { fork, type ChildProcess } from "node:child_process";
import { fields } from "../../server/settings/fields.ts";
import type { Call, Reply } from "./probe.ts";

type Methods = Record<string, (...args: never[]) => unknown>;

export interface Launch {
  readonly file: string;
  readonly args?: readonly string[];
  /** URLs of modules to load first. */
  readonly preload?: readonly string[];
  readonly cwd: string;
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** It starts a program of its own, which must be killed with it. Not on Windows. */
  readonly isGroup?: boolean;
}

const KEPT_OUTPUT = 4000;

// A developer's own settings must neither tune the run nor lead it to their database.
const UNSET = Object.fromEntries(
  [...Object.values(fields).map(({ name }) => name), "NODE_OPTIONS", "FLATFILE_DIR"].map((name) => [
    name,
    undefined,
  ]),
);

/** A measured process, whose exposed functions can be called. It ends when the benchmark does. */
export class Child<M extends Methods> {
  /** Resolves when it has sent "ready". */
  readonly ready: Promise<void>;
  readonly #process: ChildProcess;
  readonly #isGroup: boolean;
  readonly #exited: Promise<Error>;
  readonly #waiting = new Map<number, (reply: Reply) => void>();
  #calls = 0;
  #output = "";

  constructor({ file, args = [], preload = [], cwd, env, isGroup = false }: Launch) {
    this.#isGroup = isGroup;
    const child = (this.#process = fork(file, args, {
      cwd,
      env: { ...process.env, ...UNSET, NODE_ENV: "production", ...env },
      execArgv: preload.flatMap((url) => ["--import", url]),
      silent: true,
      detached: isGroup,
    }));
    for (const stream of [child.stdout!, child.stderr!])
      stream.on("data", (chunk) => (this.#output = (this.#output + chunk).slice(-KEPT_OUTPUT)));
    this.#exited = new Promise((resolve) => {
      child.on("error", resolve);
      child.on("close", (code, signal) =>
        resolve(new Error(`${file} ended with ${signal ?? code}:\n${this.#output}`)),
      );
    });
    this.ready = this.#unlessExited(
      new Promise((resolve) =>
        child.on("message", (message: Reply | "ready") =>
          message === "ready" ? resolve() : this.#waiting.get(message.id)?.(message),
        ),
      ),
    );
  }

  async call<Name extends keyof M & string>(
    method: Name,
    ...args: Parameters<M[Name]>
  ): Promise<Awaited<ReturnType<M[Name]>>> {
    const id = this.#calls++;
    const replied = new Promise<Reply>((resolve) => this.#waiting.set(id, resolve));
    // If it cannot be sent the process has ended, and its output says more than this error would.
    this.#process.send({ id, method, args } satisfies Call, () => {});
    const { result, error } = await this.#unlessExited(replied).finally(() => this.#waiting.delete(id));
    if (error) throw new Error(error);
    return result as Awaited<ReturnType<M[Name]>>;
  }

  /** SIGKILL: it gets no chance to save anything. */
  async kill(): Promise<void> {
    const { pid, exitCode, signalCode } = this.#process;
    if (this.#isGroup && pid && exitCode === null && signalCode === null) process.kill(-pid, "SIGKILL");
    else this.#process.kill("SIGKILL");
    await this.#exited;
  }

  #unlessExited<T>(work: Promise<T>): Promise<T> {
    return Promise.race([work, this.#exited.then((error) => Promise.reject(error))]);
  }
}
