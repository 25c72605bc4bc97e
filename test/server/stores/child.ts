// A process for tests to kill: `child.ts MODE DATA_DIR`. It reports over IPC.
import { openEmbeddedStore } from "../../../server/stores/embedded.ts";
import { at, create, patch } from "./fixtures.ts";

const [mode, dataDir] = process.argv.slice(2);
const open = () => openEmbeddedStore({ dataDir, game: "game" });
const push = (address, revision, item) =>
  patch(address, revision, { set: [[["state", revision - 1], item]] });

const modes = {
  /** Opens on a signal, so that several can race. */
  async hold() {
    await new Promise((resolve) => process.once("message", resolve).send("ready"));
    process.send(
      await open().then(
        (store) => ((globalThis.held = store), "opened"),
        (error) => error.message,
      ),
    );
  },

  /** Opens as a user whom permissions bind, which root is not. */
  async unprivileged() {
    if (process.getuid() === 0) process.setuid(65534);
    process.send(
      await open().then(
        () => "opened",
        (error) => error.message,
      ),
    );
  },

  /** Appends to two lists in one group, for ever, and reports each revision that is confirmed. */
  async count() {
    const store = await open();
    const pair = [at("a"), at("b")];
    await store.commit([pair.map((address) => create(address, []))]);
    for (let { revision } = await store.load(pair[0]); ; revision++) {
      const writes = pair.map((address) => push(address, revision, revision));
      writes[0].patch.set.push([["padding"], "x".repeat(200_000)]);
      const [outcome] = await store.commit([writes]);
      if (outcome !== "stored") throw new Error(outcome);
      process.send(revision + 1);
    }
  },

  /** Leaves patches in the journal that belong to documents since erased or replaced. */
  async replace() {
    const store = await open();
    for (const key of ["erased", "again", "restored"]) {
      await store.commit([[create(at(key), [])]]);
      await store.commit([[push(at(key), 1, "old")]]);
    }
    await store.erase(at("erased"));
    await store.erase(at("again"));
    await store.commit([[create(at("again"), [])]]);
    await store.restore([{ ...at("restored"), document: create(at("restored"), []).create }]);
    await store.commit([[push(at("restored"), 1, "new")]]);
    process.send("done");
  },

  /** Meets the limit on file size that the test has set, as on a full disk, and goes on. */
  async overflow() {
    const store = await open();
    await store.commit([[create(at("a"), [])], [create(at("b"), [])]]);
    const calls = [
      store.commit([[push(at("a"), 1, "x".repeat(9e6))]]),
      store.commit([[push(at("b"), 1, "lost")]]),
    ];
    const results = (await Promise.allSettled(calls)).map((result) => result.status);
    const outcomes = await store.commit([[push(at("a"), 1, "small")], [push(at("b"), 1, "again")]]);
    process.send([...results, ...outcomes]);
  },

  /** Reports the heap after each 50,000 entities. */
  async churn() {
    const store = await open();
    const heaps = [];
    for (let start = 0; start < 100_000; start += 1000) {
      const addresses = Array.from({ length: 1000 }, (_, index) => at(start + index));
      await store.commit(addresses.map((address) => [create(address, [])]));
      await store.commit(addresses.map((address) => [push(address, 1, 1)]));
      if ((start + 1000) % 50_000 === 0) heaps.push((globalThis.gc(), process.memoryUsage().heapUsed));
    }
    process.send(heaps);
  },
};

process.on("disconnect", () => process.exit());
await modes[mode]();
