import assert from "node:assert/strict";
import { soloCluster } from "../../../server/cluster/solo.ts";
import { Committer } from "../../../server/runtime/commit/committer.ts";
import { until } from "../../support/until.ts";

function rig(loaded) {
  const calls = [];
  const finished = [];
  const store = {
    commit: (groups) =>
      new Promise((resolve, reject) => calls.push({ keys: groups.flat(), resolve, reject })),
  };
  const committer = new Committer({
    store,
    cluster: soloCluster(),
    log: { error() {} },
    meter: {},
    countLoaded: () => loaded,
  });
  const submit = (key) =>
    committer.submit({
      take: () => [key],
      isCurrent: () => true,
      finish: (outcome) => finished.push([key, outcome]),
    });
  const call = (index) => until(() => calls[index]);
  return { submit, call, finished };
}

for (const loaded of [1, 15_000]) {
  describe(`The committer, with ${loaded} entities loaded`, () => {
    it("stores what waits as one batch, and tells each writer its own outcome", async () => {
      const { submit, call, finished } = rig(loaded);
      submit("a");
      const first = await call(0);
      ["b", "c"].forEach(submit);
      first.resolve(["stored"]);
      const second = await call(1);
      assert.deepEqual([second.keys, finished], [["b", "c"], [["a", "stored"]]]);
      second.resolve(["conflict", "stored"]);
      await until(() => finished.length === 3);
      assert.deepEqual(finished.slice(1), [
        ["b", "conflict"],
        ["c", "stored"],
      ]);
    });

    it("repeats a batch whose outcome is unknown, and tells nobody meanwhile", async () => {
      const { submit, call, finished } = rig(loaded);
      submit("a");
      (await call(0)).reject(new Error("timed out"));
      const again = await call(1);
      assert.deepEqual([again.keys, finished], [["a"], []]);
      again.resolve(["stored"]);
      await until(() => finished.length === 1);
    });

    it("repeats only the groups that are unknown, and stores new ones meanwhile", async () => {
      const { submit, call, finished } = rig(loaded);
      ["a", "b"].forEach(submit);
      (await call(0)).resolve(["unknown", "stored"]);
      const again = await call(1);
      submit("c");
      (await call(2)).resolve(["unknown"]);
      await call(3);
      submit("d");
      (await call(4)).resolve(["stored"]);
      await until(() => finished.length === 2);
      again.resolve(["stored"]);
      await until(() => finished.length === 3);
      assert.deepEqual([again.keys, finished.map(([key]) => key)], [["a"], ["b", "d", "a"]]);
    });
  });
}
