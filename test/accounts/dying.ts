/** A server's engine that takes several changes to accounts part of the way, prints their tokens and is killed. */
import { openEngine } from "../../server/start/engine.ts";
import backend from "./game/game.server.ts";
import game from "./game/game.ts";

const { accounts, runtime } = await openEngine({ game, backend, logLevel: "silent" });
const { swapNote } = runtime.store;

/** Starts the work, and stops it for good once so many of its writes are stored. */
function stopAfter(writes: number, work: () => Promise<unknown>): Promise<void> {
  return new Promise((resolve, reject) => {
    runtime.store.swapNote = async (swap) => {
      const isSwapped = await swapNote(swap);
      return --writes > 0 ? isSwapped : new Promise(() => resolve());
    };
    work().then(() => reject(new Error("The work was finished.")), reject);
  });
}

const logins = {};
async function actAs(name: string, route, body = {}) {
  logins[name] = await accounts.logIn("guest", { deviceKey: `the device key of ${name}` }, "");
  return accounts.act(route, await accounts.tokens.identify(logins[name].token), body);
}
const as = (name: string) => ({ provider: "studio", credentials: `ticket:${name}` });

await actAs("di", "link", as("di"));
await stopAfter(1, () => actAs("ann", "link", as("ann")));
await stopAfter(2, () => actAs("bob", "link", as("bob")));
await stopAfter(1, () => accounts.logIn("provider", as("cy"), ""));
await stopAfter(1, () => actAs("di", "unlink", { login: "studio" }));
await stopAfter(1, () => actAs("ed", "sign-out-everywhere"));
process.stdout.write(`${JSON.stringify(logins)}\n`, () => process.kill(process.pid, "SIGKILL"));
