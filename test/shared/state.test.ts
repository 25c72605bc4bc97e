import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import fc from "fast-check";
import { ConfirmedState } from "../../client/prediction/confirmed-state.ts";
import { Observable } from "../../client/prediction/observable.ts";
import { DirtyState } from "../../server/runtime/entity/patch.ts";
import { SizedReplica } from "../../server/runtime/entity/sized-replica.ts";
import { fromStored, toStored } from "../../server/runtime/entity/stored-state.ts";
import { Mirror } from "../../server/runtime/sync/mirror.ts";
import { applyPatch } from "../../server/stores/patch.ts";
import { diff } from "../../shared/state/diff.ts";
import { draft } from "../../shared/state/draft.ts";
import { initialState } from "../../shared/state/shape.ts";
import { clone, valueAt } from "../../shared/state/tree.ts";
import { anyEdits, applyEdits, plain } from "../fixtures/edits.ts";
import { profile } from "../fixtures/lab.ts";

const { shape } = profile;
const fresh = () => new SizedReplica(shape, initialState(shape));
const commands = fc.array(anyEdits, { maxLength: 12 });
const batches = fc.array(fc.array(anyEdits, { maxLength: 5 }), { maxLength: 8 });
const check = (property) => fc.assert(property, { seed: 20, numRuns: Number(process.env.RUNS ?? 400) });

function run(replica, edits, whole = false) {
  const copy = draft(shape, replica.state);
  applyEdits(copy, edits);
  const changes = diff(shape, replica.state, copy, "Profile", whole);
  replica.apply(changes);
  return changes;
}

describe("state, for random commands", () => {
  it("ends as ordinary objects, arrays and Maps would", () => {
    check(
      fc.property(commands, (all) => {
        const replica = fresh();
        for (const edits of all) {
          const model = plain(replica.state);
          applyEdits(model, edits);
          run(replica, edits);
          assert.deepEqual(plain(replica.state), plain(model));
        }
      }),
    );
  });

  it("keeps a hash and size equal to those computed from scratch, and undoes to the start", () => {
    check(
      fc.property(commands, (all) => {
        const replica = fresh();
        const logs = all.map((edits) => {
          const before = replica.hash("");
          const state = plain(replica.state);
          const changes = run(replica, edits);
          const scratch = new SizedReplica(shape, clone(replica.state));
          assert.deepEqual([replica.hash(""), replica.bytes], [scratch.hash(""), scratch.bytes]);
          if (replica.hash("") === before) assert.deepEqual(plain(replica.state), state);
          return changes;
        });
        for (const changes of logs.reverse()) replica.undo(changes);
        assert.deepEqual(plain(replica.state), plain(fresh().state));
        assert.equal(replica.hash(""), fresh().hash(""));
      }),
    );
  });

  it("reaches an early and a late client through schema deltas", () => {
    check(
      fc.property(batches, fc.nat(9), (all, replacing) => {
        const server = fresh();
        const mirror = new Mirror(shape, server.state);
        const clients = [];
        for (const [index, batch] of all.entries()) {
          const replica = fresh();
          const confirmed = new ConfirmedState(shape, mirror.snapshot());
          confirmed.pull(replica, [[]]);
          clients.push({ replica, confirmed });
          for (const edits of batch) mirror.apply(run(server, edits, index === replacing));
          const patches = mirror.takePatches();
          for (const { replica, confirmed } of clients) {
            confirmed.pull(replica, confirmed.decode(patches));
            assert.deepEqual(plain(replica.state), plain(server.state));
            assert.equal(replica.hash(""), server.hash(""));
          }
        }
      }),
    );
  });

  it("reaches the store through patches of the changed paths", () => {
    check(
      fc.property(batches, (all) => {
        const server = fresh();
        const document = { state: toStored(server.state) };
        const dirty = new DirtyState();
        for (const batch of all) {
          for (const edits of batch) dirty.add(run(server, edits), server.state);
          const patch = { set: [], unset: [], truncate: [] };
          dirty.drainInto(patch, server.state);
          applyPatch(document, patch);
          assert.deepEqual(
            plain(fromStored(shape, JSON.parse(JSON.stringify(document.state)), "Profile")),
            plain(server.state),
          );
        }
      }),
    );
  });

  it("tells listeners the net change, with old and new values", () => {
    const fields = ["gold", "list", "list.0", "list.1.tags", "bag", "worn.tags.0", "spare.count", "long"];
    fields.push("board", "board.1", "board.0.1", "shelves.0", "decks.a.0.count", "scores.b", "cube.0.a.0");
    check(
      fc.property(batches, (all) => {
        const replica = fresh();
        const observable = new Observable(replica);
        let heard;
        let net;
        for (const field of fields)
          observable.watch(field, (value, previous) => heard.push([field, plain(value), plain(previous)]));
        observable.onChange((_state, changes) => (net = changes));
        for (const batch of all) {
          const before = plain(replica.state);
          const calls = [];
          [heard, net] = [[], []];
          for (const edits of batch) observable.note(run(replica, edits));
          observable.collect(calls);
          for (const call of calls) call();
          const after = plain(replica.state);
          const expected = fields.map((field) => [
            field,
            ...[after, before].map((state) => valueAt(state, field.split("."))),
          ]);
          assert.deepEqual(
            heard,
            expected.filter(([, value, previous]) => !isDeepStrictEqual(value, previous)),
          );
          assert.equal(net.length === 0, isDeepStrictEqual(before, after));
          for (const { path, value, previous } of net)
            assert.deepEqual(plain([value, previous]), [valueAt(after, path), valueAt(before, path)]);
        }
      }),
    );
  });
});

describe("a map in the state", () => {
  it("iterates and hashes alike whatever its history", () => {
    const [one, other] = [fresh(), fresh()];
    run(one, [
      ["count", 1, "b"],
      ["count", 2, "a"],
      ["count", 3, "c"],
    ]);
    for (const edit of [
      ["count", 3, "c"],
      ["count", 2, "a"],
      ["count", 1, "b"],
    ])
      run(other, [edit]);
    other.undo(run(other, [["uncount", 0, "a"]]));
    for (const { state } of [one, other]) assert.deepEqual([...state.counts.keys()], ["a", "b", "c"]);
    assert.equal(one.hash(""), other.hash(""));
    const { counts } = draft(shape, one.state);
    counts.set("aa", 9).delete("b");
    assert.deepEqual(
      [...counts],
      [
        ["a", 2],
        ["aa", 9],
        ["c", 3],
      ],
    );
    assert.equal(counts.size, 3);
  });
});

describe("a small command on a large state", () => {
  it("logs, sends and stores only what it changed", () => {
    const replica = fresh();
    run(
      replica,
      Array.from({ length: 10_000 }, (_, index) => ["stash", index, `item ${index}`]),
    );
    const mirror = new Mirror(shape, replica.state);
    const changes = run(replica, [
      ["stash", 5, "item 9000"],
      ["long.pop", 0, ""],
    ]);
    mirror.apply(changes);
    const dirty = new DirtyState();
    const patch = { set: [], unset: [], truncate: [] };
    dirty.add(changes, replica.state);
    dirty.drainInto(patch, replica.state);
    assert.equal(changes.length, 3);
    assert.ok(Buffer.concat(mirror.takePatches()).length < 50);
    assert.deepEqual(patch.truncate, [[["state", "long"], 299]]);
    assert.ok(JSON.stringify(patch).length < 200);
  });
});
