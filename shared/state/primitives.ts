import { isWellFormed } from "../value.ts";
import type { Primitive } from "./tree.ts";

/** Gives the value as the type holds it, or `undefined` if it cannot. */
export type Fit = (value: unknown) => Primitive | undefined;

// Adding zero turns -0 into 0, which is what the wire and the stores make of it.
const float: Fit = (value) => (Number.isFinite(value) ? (value as number) + 0 : undefined);

function integer(min: number, max: number): Fit {
  return (value) =>
    Number.isInteger(value) && (value as number) >= min && (value as number) <= max
      ? (value as number) + 0
      : undefined;
}

export const PRIMITIVES: Readonly<Record<string, Fit>> = {
  string: (value) => (typeof value === "string" && isWellFormed(value) ? value : undefined),
  boolean: (value) => (typeof value === "boolean" ? value : undefined),
  number: float,
  float64: float,
  float32: (value) => (typeof value === "number" ? float(Math.fround(value)) : undefined),
  int8: integer(-0x80, 0x7f),
  uint8: integer(0, 0xff),
  int16: integer(-0x8000, 0x7fff),
  uint16: integer(0, 0xffff),
  int32: integer(-0x80000000, 0x7fffffff),
  uint32: integer(0, 0xffffffff),
  int64: integer(Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER),
  uint64: integer(0, Number.MAX_SAFE_INTEGER),
};
