import { randomInt } from "node:crypto";
import { createServer } from "node:net";

// Below the ports that systems give to outgoing connections, and apart for each of Mocha's workers, so
// that nothing takes a port while its server is being restarted.
const SPAN = 2500;
const FIRST = 12_000 + (Number(process.env.MOCHA_WORKER_ID ?? 0) % 8) * SPAN;
let next = randomInt(SPAN);

function isFree(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer().once("error", () => resolve(false));
    server.listen(port, "127.0.0.1", () => server.close(() => resolve(true)));
  });
}

/** A loopback port that was free a moment ago. */
export async function freePort(): Promise<number> {
  for (let tries = 0; tries < SPAN; tries++) {
    const port = FIRST + (next++ % SPAN);
    if (await isFree(port)) return port;
  }
  throw new Error(`No port is free from ${FIRST} to ${FIRST + SPAN}.`);
}
