import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import fc from "fast-check";
import { ConfirmedState } from "../../client/prediction/confirmed-state.ts";
import { compareDeclarations, wireShapeOf } from "../../server/runtime/sync/declarations.ts";
import { Mirror } from "../../server/runtime/sync/mirror.ts";
import { diff } from "../../shared/state/diff.ts";
import { draft } from "../../shared/state/draft.ts";
import { Replica } from "../../shared/state/replica.ts";
import { initialState, shapeOf } from "../../shared/state/shape.ts";
import { SortedMap } from "../../shared/state/sorted-map.ts";
import { describeWire } from "../../shared/state/wire-schema.ts";
import { anyEdits, applyEdits, plain } from "../fixtures/edits.ts";
import { profile } from "../fixtures/lab.ts";

const { shape } = profile;
const check = (property) => fc.assert(property, { seed: 13, numRuns: Number(process.env.RUNS ?? 60) });

const Badge = schema({ title: t.string().default("new"), stars: t.array("uint8").default([1, 2]) }, "Badge");
const EXTRA = shapeOf(
  schema({
    luck: t.int32().default(7),
    motto: t.string().optional(),
    badge: t.ref(Badge),
    badges: t.map(Badge).default(() => new Map([["first", new Badge()]])),
    grid: t.array(["uint8"]).default(() => [[1], [2, 3]]),
  }),
  "Extra",
).fields;

/** Another version of a shape, in which each struct has lost fields, or gained some, and has them in another order. */
function vary(original, change: "lose" | "gain", next: () => number) {
  if (original.kind === "primitive") return original;
  if (original.kind !== "struct") return { ...original, of: vary(original.of, change, next) };
  const fields = [];
  const place = (field) => fields.splice(next() % (fields.length + 1), 0, field);
  for (const field of original.fields) {
    const shape = vary(field.shape, change, next);
    const initial = expected(shape, field.shape, field.initial);
    if (change === "gain" || next() % 3) place({ ...field, shape, initial });
  }
  if (change === "gain") for (const field of EXTRA) if (next() % 3 === 0) place(field);
  return { ...original, fields, byName: new Map(fields.map((field) => [field.name, field])) };
}

/** What a client with the shape `own` should see of a value of the server's shape. */
function expected(own, theirs, value) {
  if (value === undefined || own.kind === "primitive") return value;
  if (own.kind === "array") return value.map((item) => expected(own.of, theirs.of, item));
  if (own.kind === "map")
    return new SortedMap([...value].map(([key, item]) => [key, expected(own.of, theirs.of, item)]));
  return Object.fromEntries(
    own.fields.map(({ name, shape, initial }) => [
      name,
      theirs.byName.has(name) ? expected(shape, theirs.byName.get(name).shape, value[name]) : initial,
    ]),
  );
}

const anyVersion = (change) =>
  fc.array(fc.nat(999), { minLength: 40, maxLength: 40 }).map((numbers) => {
    let at = 0;
    return vary(shape, change, () => numbers[at++ % numbers.length]);
  });

describe("a client whose state is declared with other fields", () => {
  for (const [change, title] of [
    ["lose", "sees the fields that it knows of a newer state"],
    ["gain", "sees defaults in the fields that an older state lacks"],
  ]) {
    it(`${title}, through random commands`, () => {
      const batches = fc.array(fc.array(anyEdits, { maxLength: 4 }), { minLength: 1, maxLength: 6 });
      check(
        fc.property(anyVersion(change), batches, (own, all) => {
          const server = new Replica(shape, initialState(shape));
          const mirror = new Mirror(shape, server.state);
          const wire = JSON.parse(JSON.stringify(wireShapeOf(shape)));
          const clients = [];
          for (const batch of all) {
            const replica = new Replica(own, initialState(own));
            const confirmed = new ConfirmedState(own, mirror.snapshot(), wire);
            confirmed.pull(replica, [[]]);
            clients.push({ replica, confirmed });
            for (const edits of batch) {
              const copy = draft(shape, server.state);
              applyEdits(copy, edits);
              const changes = diff(shape, server.state, copy, "Profile");
              server.apply(changes);
              mirror.apply(changes);
            }
            const patches = mirror.takePatches();
            for (const { replica, confirmed } of clients) {
              confirmed.pull(replica, confirmed.decode(patches));
              assert.deepEqual(plain(replica.state), plain(expected(own, shape, server.state)));
            }
          }
        }),
      );
    });
  }

  it("is found to differ on one side only", () => {
    check(
      fc.property(anyVersion("lose"), anyVersion("gain"), (older, newer) => {
        const { onlyServer: _added, ...ofOlder } = compareDeclarations(describeWire(older), shape);
        const { onlyClient: _lacking, ...ofNewer } = compareDeclarations(describeWire(newer), shape);
        assert.deepEqual([ofOlder, ofNewer], [{}, {}]);
      }),
    );
  });

  it("is told from one whose description is no declaration", () => {
    const deep = `${"{a:".repeat(5000)}int8${"}".repeat(5000)}`;
    for (const text of ["", "int8", "{", "{a}", "{a:}", "{a:map}", "{a:map<int8}", "{a:int8}}", "{,}", deep])
      assert.throws(() => compareDeclarations(text, shape), { code: "BAD_MESSAGE" }, text.slice(0, 20));
  });
});
