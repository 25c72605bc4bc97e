/** Loaded into every measured process. It answers the benchmark's calls, and does nothing in between. */
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { Session } from "node:inspector/promises";

export interface Call {
  readonly id: number;
  readonly method: string;
  readonly args: readonly unknown[];
}

export interface Reply {
  readonly id: number;
  readonly result?: unknown;
  readonly error?: string;
}

/** In bytes. */
export interface Memory {
  /** Live JavaScript objects. */
  readonly heap: number;
  /** Resident memory that is the process's own. */
  readonly rss: number;
  /** Resident pages of files, such as the embedded store's. The system takes them back when it needs them. */
  readonly mapped: number;
}

const methods: Record<string, (...args: never[]) => unknown> = {};
let session: Session | undefined;

function inspector(): Session {
  if (!session) (session = new Session()).connect();
  return session;
}

/** Only Linux tells them apart; elsewhere they count as the process's own. */
function mappedBytes(): number {
  const status = existsSync("/proc/self/status") ? readFileSync("/proc/self/status", "utf8") : "";
  return [...status.matchAll(/^Rss(?:File|Shmem):\s*(\d+)/gm)].reduce(
    (sum, [, kb]) => sum + Number(kb) * 1024,
    0,
  );
}

const probe = {
  /** Microseconds, of all threads, in user and system mode. */
  cpu(): number {
    const { user, system } = process.cpuUsage();
    return user + system;
  },
  async memory(): Promise<Memory> {
    // The second collection frees what the first one's finalizers let go.
    for (let pass = 0; pass < 2; pass++) await inspector().post("HeapProfiler.collectGarbage");
    const { heapUsed, rss } = process.memoryUsage();
    const mapped = mappedBytes();
    return { heap: heapUsed, rss: rss - mapped, mapped };
  },
  async startProfile(): Promise<void> {
    await inspector().post("Profiler.enable");
    await inspector().post("Profiler.setSamplingInterval", { interval: 250 });
    await inspector().post("Profiler.start");
  },
  async saveProfile(file: string): Promise<void> {
    writeFileSync(file, JSON.stringify((await inspector().post("Profiler.stop")).profile));
    await inspector().post("Profiler.disable");
  },
};

export type Probe = typeof probe;

/** Adds to what the benchmark can call in this process. */
export function expose(more: typeof methods): void {
  Object.assign(methods, more);
}

async function answer({ id, method, args }: Call): Promise<Reply> {
  try {
    return { id, result: await methods[method]!(...(args as never[])) };
  } catch (error) {
    return { id, error: (error as Error).stack ?? String(error) };
  }
}

expose(probe);
process.on("message", (call: Call) => void answer(call).then((reply) => process.send!(reply)));
process.on("disconnect", () => process.exit(1));
