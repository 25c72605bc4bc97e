import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { defineEntity } from "metaroom";
import { SizedReplica } from "../../../server/runtime/entity/sized-replica.ts";
import { toStored } from "../../../server/runtime/entity/stored-state.ts";
import { SortedMap } from "../../../shared/state/sorted-map.ts";

describe("The size that counts against a state's limit", () => {
  it("covers keys that grow when they are stored", () => {
    const { shape } = defineEntity("bag", { state: schema({ items: t.map("int32") }, "Bag") });
    for (const letter of [".", "%", "\0"]) {
      const { state, bytes } = new SizedReplica(shape, { items: new SortedMap([[letter.repeat(256), 1]]) });
      assert.ok(bytes >= JSON.stringify(toStored(state)).length, JSON.stringify(letter));
    }
  });
});
