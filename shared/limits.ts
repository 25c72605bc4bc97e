/** The limits that both sides enforce. `docs/reference/limits.md` explains each. */
export const limits = {
  /** Characters in an entity's key. */
  keyLength: 128,
  /** Characters in a key of a map in the state. */
  mapKeyLength: 256,
  /** Estimated bytes of one entity's state; MongoDB holds 16 MB in a document. */
  stateBytes: 8_000_000,
  /** Nesting of arguments, results and event payloads. */
  valueDepth: 32,
  /** Estimated bytes of one command's arguments. */
  argsBytes: 32_000,
  /** Estimated bytes of one result, or of one event's payload. */
  resultBytes: 1_000_000,
  /** Bytes in one frame from a client. */
  frameBytes: 262_144,
  /** Commands sent on one connection and not yet answered. The client holds back the rest. */
  inFlight: 256,
  /** Commands that a session keeps while it waits for the server. */
  pending: 10_000,
  /** Entities that one command may use beside its own. */
  uses: 16,
  /** Calls within calls. */
  callDepth: 16,
  /** Characters that a guest's device key needs, and may have. */
  deviceKey: { min: 16, max: 256 },
} as const;
