import assert from "node:assert/strict";
import fc from "fast-check";
import { decode, encode } from "../../client/transports/msgpack.ts";
import { encodings } from "../../shared/encoding.ts";

const server = encodings.msgpack;
const serverBytes = (value) => new Uint8Array(server.encode(value) as Uint8Array);

const text = fc.oneof(
  fc.string({ maxLength: 40 }),
  fc.string({ unit: "binary", maxLength: 300, size: "max" }),
);
const number = fc.oneof(fc.integer(), fc.maxSafeInteger(), fc.double()).map((value) => value + 0);
const key = text.filter((name) => name !== "__proto__");
const { value: anyValue } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(text, number, fc.constantFrom(null, undefined, true, false)),
    fc.array(tie("value"), { maxLength: 20, size: "max" }),
    fc.dictionary(key, tie("value"), { maxKeys: 20, size: "max", noNullPrototype: true }),
  ),
}));

function travels(value) {
  assert.deepEqual(server.decodeMessage(encode(value)), value);
  assert.deepEqual(decode(serverBytes(value)), value);
}

describe("The client's MessagePack", () => {
  it("agrees with the server's on any value, in both directions", () => {
    fc.assert(fc.property(anyValue, travels), { numRuns: 200 });
  });

  it("agrees at each size where the format changes, and needs no more bytes for a number", () => {
    for (const bits of [4, 5, 7, 8, 15, 16, 31, 32, 52]) {
      for (const edge of [2 ** bits - 1, 2 ** bits, 2 ** bits + 1]) {
        for (const value of [edge, -edge]) {
          travels(value);
          assert.ok(encode(value).length <= serverBytes(value).length, `${value}`);
        }
        if (bits > 16) continue;
        const items = Array.from({ length: edge }, (_, index) => index);
        travels([
          "x".repeat(edge),
          "é".repeat(edge),
          items,
          Object.fromEntries(items.map((n) => [`k${n}`, n])),
        ]);
        assert.deepEqual(decode(serverBytes([Uint8Array.from(items), 1])), [Uint8Array.from(items), 1]);
      }
    }
  });

  it("keeps a byte order mark, and never gives or sends half a surrogate pair", () => {
    travels(["\ufeffname", "\ufeff".repeat(100)]);
    assert.equal(server.decodeMessage(encode("a\ud800")), "a\ufffd");
    assert.match(decode(Uint8Array.of(0xa3, 0xed, 0xa0, 0x80)) as string, /^\ufffd+$/);
  });

  it("lets no key replace an object's prototype", () => {
    const decoded = decode(encode(JSON.parse('{ "__proto__": { "isAdmin": true } }')));
    assert.deepEqual(decoded, { __proto_: { isAdmin: true } });
    assert.throws(() => decode(Uint8Array.of(0x81, ...encode(["__proto__"]), 0x80)), /not a frame/);
  });

  it("refuses bytes that are cut short, run on, lie about a length or nest without end", () => {
    const whole = serverBytes([1.5, "text", { a: [70_000, -200, undefined] }, Uint8Array.of(1, 2)]);
    for (let length = 0; length < whole.length; length++)
      assert.throws(() => decode(whole.subarray(0, length)), /not a frame/);
    assert.throws(() => decode(Uint8Array.of(...whole, 0)), /not a frame/);
    for (const code of [0xc6, 0xdb, 0xdd, 0xdf, 0xc1, 0xd4, 0xd6])
      assert.throws(() => decode(Uint8Array.of(code, 255, 255, 255, 255)), /not a frame/);
    assert.throws(() => decode(new Uint8Array(1_000_000).fill(0x91)), RangeError);
    travels(["and", "works", "afterwards"]);
  });
});
