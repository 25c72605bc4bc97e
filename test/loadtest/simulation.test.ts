import assert from "node:assert/strict";
import { runTool } from "./tool.ts";

/** It replaces the timers and clocks of its process, so it cannot run inside Mocha's. */
async function simulate(args) {
  const { status, output } = await runTool("simulation", args);
  assert.equal(status, 0, output);
  return {
    count: (name) =>
      Number(new RegExp(`\\| ${name} +\\| ([\\d,]+)`).exec(output)?.[1].replaceAll(",", "") ?? 0),
    lastEpisode: Array.from(output.matchAll(/Episode (\d+) has the digest (\w+)/g))
      .at(-1)
      .slice(1),
  };
}

describe("The simulation", () => {
  it("finds no broken promise while every kind of work meets faults", async () => {
    const { count } = await simulate("--seed 1 --commands 450");
    const work = [
      "call: confirmed",
      "message: applied",
      "reminder: applied",
      "action: done",
      "transaction: whole",
    ];
    const faults = ["fault: kill", "fault: freeze", "fault: store outage", "fault: index on a field"];
    assert.deepEqual(
      [...work, ...faults].filter((name) => count(name) === 0),
      [],
    );
  });

  it("replays an episode exactly, alone or after others, a crowd among them @slow", async () => {
    const run = await simulate("--seed 7 --commands 850");
    const [episode, digest] = run.lastEpisode;
    assert.equal(run.count("fault: crowd"), 1);
    assert.deepEqual((await simulate(`--seed 7 --episode ${episode}`)).lastEpisode, [episode, digest]);
    assert.notEqual((await simulate("--seed 7 --episode 1")).lastEpisode[1], digest);
  }).timeout(300_000);
});
