import { json, type Encoded, type Encoding, type EncodingName } from "../../shared/json-encoding.ts";
import type { ClientMessage } from "../../shared/protocol.ts";
import { decode, encode } from "./msgpack.ts";

export type { Encoded, EncodingName };

interface ClientEncoding extends Encoding {
  /** Bytes start with those of `header`, which text does without. */
  encode(message: ClientMessage, header?: readonly number[]): Encoded;
}

/** The client's side of `shared/encoding.ts`. */
export const encodings: Readonly<Record<EncodingName, ClientEncoding>> = {
  msgpack: { encode, decodeFrame: decode, decodeMessage: decode } as ClientEncoding,
  json,
};
