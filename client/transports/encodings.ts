import { json, type Encoded, type Encoding, type EncodingName } from "../../shared/json-encoding.ts";
import { decode, encode } from "./msgpack.ts";

export type { Encoded, EncodingName };

/** The client's side of `shared/encoding.ts`. */
export const encodings: Readonly<Record<EncodingName, Encoding>> = {
  msgpack: { encode, decodeFrame: decode, decodeMessage: decode } as Encoding,
  json,
};
