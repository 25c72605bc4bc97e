import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/process.ts";

const read = (file) => JSON.parse(readFileSync(join(ROOT, file), "utf8"));

describe("a library whose private members are used", () => {
  it("is allowed in no newer version than the one that the tests run on", () => {
    const { dependencies, peerDependencies } = read("package.json");
    const { packages } = read("package-lock.json");
    const colyseus = ["core", "schema", "ws-transport"].map((name) => `@colyseus/${name}`);
    for (const name of [...colyseus, "ws", "express", "router", "mongoose"]) {
      const newest = (peerDependencies[name] ?? dependencies[name]).split(" - ").at(-1);
      assert.equal(newest, packages[`node_modules/${name}`].version, name);
    }
  });
});
