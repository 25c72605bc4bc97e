import { setTimeout as sleep } from "node:timers/promises";
import { startRelay } from "./relay.ts";

const CHECK_MS = { every: 250, limit: 2000 };

export interface Balancer {
  readonly url: string;
  /** Whether every process passed its latest check. */
  isHealthy(): boolean;
  close(): void;
}

/** Sends each connection to a process that answers `/healthz`, and knows nothing else of the faults. */
export async function startBalancer(ports: readonly number[]): Promise<Balancer> {
  const healthy = new Set(ports);
  let turn = 0;
  let running = true;
  const relay = await startRelay(() => {
    const choice = healthy.size > 0 ? [...healthy] : ports;
    return choice[turn++ % choice.length]!;
  });
  const watch = async (port: number): Promise<void> => {
    for (; running; await sleep(CHECK_MS.every)) {
      const signal = AbortSignal.timeout(CHECK_MS.limit);
      const check = fetch(`http://127.0.0.1:${port}/healthz`, { signal });
      const status = await check
        .then(async (response) => (await response.text(), response.status))
        .catch(() => undefined);
      if (status === 200) healthy.add(port);
      // Requests to a silent process are ended, unless none is any better.
      else if (healthy.delete(port) && status === undefined && healthy.size > 0) relay.drop(port);
    }
  };
  for (const port of ports) void watch(port);
  return {
    url: `http://127.0.0.1:${relay.port}`,
    isHealthy: () => healthy.size === ports.length,
    close: () => ((running = false), relay.close()),
  };
}
