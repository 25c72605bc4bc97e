/** Preloaded into a process: a debugger that says where it was stopped. */
import { Session } from "node:inspector";

const session = new Session();
const scripts = new Map();
session.connect();
session.on("Debugger.scriptParsed", ({ params }) => scripts.set(params.scriptId, params.url));
session.on("Debugger.paused", ({ params: { callFrames } }) => {
  console.log(`Paused in ${scripts.get(callFrames[0].location.scriptId)}`);
});
session.post("Debugger.enable");
