/** A server under test with its load generator, each a process of its own. */
import { randomUUID } from "node:crypto";
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import type { Mongod } from "../../test/support/mongod.ts";
import { freePort } from "../../test/support/ports.ts";
import type { RedisServer } from "../../test/support/redis.ts";
import { sum } from "../stats.ts";
import type { ByteMeter } from "./byte-meter.ts";
import { Child, type Launch } from "./child.ts";
import type { Client, Generator } from "./generator/main.ts";
import type { Counts } from "./generator/workloads.ts";
import { folderOf, type Peer } from "./install.ts";
import { cpuOf } from "./cpu-time.ts";
import type { Probe } from "./probe.ts";
import { PROCESSES, type Cpu, type Sample } from "./results.ts";
import type { Run } from "./run.ts";

export interface RigOptions {
  /** Names it in the checks. */
  readonly title: string;
  /** Decides which server it is, too. */
  readonly client: Client;
  readonly mongod?: Mongod | undefined;
  readonly redis?: RedisServer | undefined;
  /**
   * A second server in the same cluster, which starts with the first or when `launch(1)` is called. Each has a
   * public address, and their CPU time is added up.
   */
  readonly second?: "at once" | "later" | undefined;
  /** The package that the server needs. */
  readonly peer?: Peer | undefined;
}

type Server = Child<Probe & ByteMeter>;

const QUIET = { sliceMs: 40, share: 0.1, tries: 50 };

function programOf(dist: string, { client, peer }: RigOptions): Pick<Launch, "file" | "args" | "isGroup"> {
  if (client.kind !== "lean" && client.kind !== "sdk")
    return {
      file: join(dist, `loadtest/bench/references/${client.kind}.js`),
      args: peer ? [folderOf(peer)] : [],
      isGroup: peer === "workerd",
    };
  const game = client.items ? "loadtest/bench/inventory.js" : "games/connect-four/game.js";
  return { file: join(dist, "server/cli/main.js"), args: ["serve", join(dist, game)] };
}

export class Rig {
  readonly load: Child<Probe & Generator>;
  readonly #launches: readonly Launch[];
  /** Those that run, by their place in `#launches`. */
  readonly #servers = new Map<number, Server>();
  readonly #run: Run;
  readonly #options: RigOptions;
  readonly #store: { readonly dataDir: string; readonly mongoUri?: string };

  static async start(run: Run, options: RigOptions): Promise<Rig> {
    const ports = [await freePort(), ...(options.second ? [await freePort()] : [])];
    const rig = run.own(new Rig(run, options, ports));
    await Promise.all([rig.load.ready, rig.launch(0), options.second === "at once" && rig.launch(1)]);
    return rig;
  }

  private constructor(run: Run, options: RigOptions, ports: readonly number[]) {
    const { dist, folder } = run.options;
    const { client, mongod, redis } = options;
    const cwd = mkdtempSync(join(folder, "rig-"));
    const mongoUri = mongod?.uri.replace("/metaroom", `/${randomUUID()}`);
    const env = {
      DATA_DIR: cwd,
      MONGO_URI: mongoUri,
      // All players come from one address.
      LOGINS_PER_SECOND: "1000000",
      ...(redis && { REDIS_URL: redis.url, JWT_SECRET: randomUUID() }),
    };
    const probe = pathToFileURL(
      join(dist, "loadtest/bench", client.items ? "byte-meter.js" : "probe.js"),
    ).href;
    this.#launches = ports.map((port) => {
      const place = { PORT: String(port), ...(options.second && { PUBLIC_ADDRESS: `127.0.0.1:${port}` }) };
      return { ...programOf(dist, options), preload: [probe], cwd, env: { ...env, ...place } };
    });
    const generator = join(dist, "loadtest/bench/generator/main.js");
    this.load = new Child({ file: generator, args: ports.map((port) => `http://127.0.0.1:${port}`), cwd });
    this.#run = run;
    this.#options = options;
    this.#store = { dataDir: cwd, mongoUri };
  }

  /** The first that runs. */
  get server(): Server {
    return [...this.#servers.values()][0]!;
  }

  /** Starts a server, or starts it again on the same port and store. Resolves when it listens. */
  launch(index: number): Promise<void> {
    const server: Server = new Child(this.#launches[index]!);
    this.#servers.set(index, server);
    return server.ready;
  }

  async kill(index: number): Promise<void> {
    const server = this.#servers.get(index);
    this.#servers.delete(index);
    await server?.kill();
  }

  /** Adds each process's CPU time to what `work` counts. `label` names the CPU profile, if one is wanted. */
  async measure(
    label: string,
    work: () => Promise<Counts>,
    { kind } = this.#options.client,
  ): Promise<Sample> {
    const { profileDir } = this.#run.options;
    const profiled = profileDir ? [this.server, ...(kind === "sdk" ? [this.load] : [])] : [];
    await this.settle();
    for (const child of profiled) await child.call("startProfile");
    const before = await this.cpu();
    const counts = await work();
    const cpu = await this.cpu(before);
    for (const child of profiled)
      await child.call(
        "saveProfile",
        join(profileDir!, `${label}${child === this.load ? ".client" : ""}.cpuprofile`),
      );
    return { ...counts, cpu };
  }

  /** What the running processes have used since they started, or since an earlier reading. */
  async cpu(since: Cpu = {}): Promise<Cpu> {
    const { mongod, redis } = this.#options;
    const [load, ...servers] = await Promise.all([
      this.load.call("cpu"),
      ...[...this.#servers.values()].map((server) => server.call("cpu")),
    ]);
    const now = { server: sum(servers), load, mongod: cpuOf(mongod?.pid()), redis: cpuOf(redis?.pid()) };
    const known = PROCESSES.filter((name) => now[name] !== undefined);
    return Object.fromEntries(known.map((name) => [name, now[name]! - (since[name] ?? 0)]));
  }

  /** Waits until the server has done what earlier work left over, which would else be billed to the next. */
  async settle(): Promise<void> {
    for (let tries = 0; tries < QUIET.tries; tries++) {
      const before = await this.server.call("cpu");
      await delay(QUIET.sliceMs);
      if ((await this.server.call("cpu")) - before < QUIET.sliceMs * 1000 * QUIET.share) return;
    }
  }

  /** Tries a wrong hash, kills the server, and looks up every player who has left in its store. */
  async check(): Promise<void> {
    const { client, title } = this.#options;
    if (client.kind === "echo" || client.kind === "boardgame") return this.stop();
    // These two know no hashes, and only they can read what they have stored.
    const isBare = client.kind === "floor" || client.kind === "workerd";
    const takesForgery = !isBare && !(await this.load.call("refusesForgery", client));
    await this.#killServers();
    if (isBare) await this.launch(0);
    const audit = await this.load.call("audit", client, this.#store);
    const problems = [
      ...audit.problems,
      ...(takesForgery ? ["A wrong hash was not answered with DESYNC."] : []),
    ];
    this.#run.results.checks.push({ server: title, ...audit, problems });
    await this.stop();
  }

  async stop(): Promise<void> {
    await Promise.all([this.#killServers(), this.load.kill()]);
  }

  async #killServers(): Promise<void> {
    await Promise.all([...this.#servers.keys()].map((index) => this.kill(index)));
  }
}
