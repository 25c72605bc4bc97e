import assert from "node:assert/strict";
import xor128 from "seedrandom/lib/xor128.js";
import { resumeStream } from "../../shared/random.ts";

describe("an entity's random stream", () => {
  it("is seedrandom's xor128, with which released pages predict", () => {
    for (const [x, y, z, w] of [
      [0, 0, 0, 1],
      [-1, 2 ** 31 - 1, -(2 ** 31), 123_456_789],
    ]) {
      const [stream, reference] = [resumeStream([x, y, z, w]), xor128(1, { state: { x, y, z, w } })];
      for (let draws = 0; draws < 10_000; draws++) assert.equal(stream.draw(), reference.int32() >>> 0);
      assert.deepEqual(stream.state(), Object.values(reference.state()));
    }
  });
});
