import { FROM_SOURCE, ROOT, start } from "../support/process.ts";
import { afterTest } from "../support/cleanup.ts";

/** Runs `npm run bench`, `npm run loadtest` or `npm run simulate` to its end. */
export async function runTool(name: "bench" | "load" | "simulation", args: string, env = {}) {
  const tool = start(
    process.execPath,
    [...FROM_SOURCE, `${ROOT}loadtest/${name}/main.ts`, ...args.split(" ")],
    { env },
  );
  afterTest(() => tool.end("SIGTERM"));
  let printed = "";
  tool.child.stdout!.on("data", (chunk) => (printed += chunk));
  const status = await tool.exited;
  return { status, output: tool.output(), json: () => JSON.parse(printed) };
}
