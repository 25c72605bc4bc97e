/** Preloaded into a process: a debugger with no port, which stays at each breakpoint for two seconds. */
import { once } from "node:events";
import { isMainThread, Worker } from "node:worker_threads";

const DEBUGGER = `
  const session = new (require("node:inspector").Session)();
  session.connectToMainThread();
  session.on("Debugger.paused", () => setTimeout(() => session.post("Debugger.resume"), 2000));
  session.post("Debugger.enable", () => require("node:worker_threads").parentPort.postMessage("ready"));
  setInterval(() => {}, 1000);
`;

if (isMainThread) await once(new Worker(DEBUGGER, { eval: true, execArgv: [] }), "message");
