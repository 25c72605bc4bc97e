/* eslint-disable no-empty */
import { spawnSync } from "node:child_process";
import { writeSync } from "node:fs";

const wait = (ms?) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
const fibonacci = (n) => (n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2));
const numbers = Array.from({ length: 2000 }, (_, index) => String(index));

function spin(): never {
  for (;;); // The line of "emptyLoop".
}

function* sorted() {
  for (const key of numbers.toSorted()) yield key;
}

function* pairs() {
  for (const key of sorted()) yield [key, key];
}

/** Ways never to return, which the watchdog stops in place. */
export const stoppable = {
  emptyLoop: spin,
  arithmetic() {
    for (let i = 0; i >= 0;) i = (i + 1) % 7;
  },
  unrolled() {
    for (const text = JSON.parse('"endless"'); text.startsWith("endless"););
  },
  nested() {
    for (const cells = [0, 0, 0]; cells[0] === 0;) for (let i = 1; i < 3; i++) cells[i] ^= 1;
  },
  calls() {
    const map = new Map();
    for (let i = 0; ; i++) map.set(i & 1023, [i].map(String));
  },
  caught() {
    for (;;) {
      try {
        for (;;) Math.random();
      } catch {
      } finally {
      }
    }
  },
  throwing() {
    for (;;) {
      try {
        JSON.parse("{");
      } catch {}
    }
  },
  recursion: () => void fibonacci(100),
  callback: () => [1].forEach(spin),
  comparison: () => void [2, 1].sort(spin),
  proxy: () => void new Proxy({ x: 1 }, { get: spin }).x,
  toJSON: () => void JSON.stringify({ toJSON: spin }),
  wait: () => void wait(),
  polling() {
    for (;;) wait(30);
  },
  regexInLoop() {
    while (!/(a+)+$/.test(`${"a".repeat(22)}!`));
  },
  regex: () => void /(a+)+$/.test(`${"a".repeat(60)}!`),
  overGenerator() {
    for (;;) for (const pair of pairs()) if (!pair) return;
  },
  spreadGenerator() {
    while ([...pairs()].length > 0);
  },
};

/** Ways that end the process. */
export const unstoppable = {
  inGenerator() {
    (function* () {
      yield spin();
    })().next();
  },
  // The child ends when its parent has.
  native: () =>
    void spawnSync(process.execPath, ["-e", `setInterval(() => process.kill(${process.pid}, 0), 100)`], {
      stdio: "ignore",
    }),
};

/** Work that takes long, or is held up, and then returns. */
export const ending = {
  slow: () => void wait(1500),
  frozen() {
    writeSync(1, "Freezing\n");
    process.kill(process.pid, "SIGSTOP");
  },
  breakpoint() {
    // eslint-disable-next-line no-debugger
    debugger;
  },
};
