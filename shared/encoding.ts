/** The server's encodings. A page has its own, in `client/transports/encodings.ts`, and must not import these. */
import { Packr } from "msgpackr";
import { json, type Encoded, type Encoding, type EncodingName } from "./json-encoding.ts";
import type { Frame } from "./protocol.ts";

export type { Encoded, Encoding, EncodingName };

// Other languages write a timestamp as a 64-bit integer, which must not arrive as a BigInt.
const packr = new Packr({
  int64AsType: "auto" as "number",
  useRecords: false,
  variableMapSize: true,
  structuredClone: false,
});
const unpack = (data: Encoded): unknown => packr.unpack(data as Uint8Array);

export const encodings: Readonly<Record<EncodingName, Encoding>> = {
  msgpack: {
    encode: (message) => packr.pack(message),
    decodeFrame: (data) => unpack(data) as Frame,
    decodeMessage: unpack,
  },
  json,
};
