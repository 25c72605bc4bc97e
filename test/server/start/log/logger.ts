/** A process that logs what its parent asks for, and answers each order when it is done. */
import { spawnSync } from "node:child_process";
import { Worker } from "node:worker_threads";
import { createLog } from "../../../../server/start/log.ts";
import { guardConsole } from "../../../../server/start/output.ts";
import { ROOT } from "../../../support/process.ts";

guardConsole();
const log = createLog("test", "error");
let count = 0;

const ORDERS = {
  log(lines, padding = 0) {
    while (lines-- > 0) log.error({ n: count++, padding: "x".repeat(padding) }, "A line");
  },
  print(lines) {
    while (lines-- > 0) for (const method of ["log", "error"]) console[method]("x".repeat(1000));
  },
  spawnChild: () => spawnSync("true", { stdio: "inherit" }).status,
  exit: () => (log.error("Last words"), process.exit(3)),
  crash() {
    log.error("Last words");
    throw new Error("A crash");
  },
  /** Blocks this thread until a worker has written its line. */
  writeFromWorker() {
    const result = new Int32Array(new SharedArrayBuffer(4));
    const code = `
      const { workerData: [path, result] } = require("node:worker_threads");
      import(path).then(({ writeLine }) => {
        Atomics.store(result, 0, writeLine(1, '{"msg":"From a worker"}') ? 1 : 2);
        Atomics.notify(result, 0);
      });`;
    new Worker(code, {
      eval: true,
      execArgv: [],
      workerData: [`${ROOT}dist/server/start/write-line.js`, result],
    });
    Atomics.wait(result, 0, 0);
    return result[0] === 1;
  },
};

process.on("message", ([name, ...args]) => process.send({ result: ORDERS[name](...args) }));
