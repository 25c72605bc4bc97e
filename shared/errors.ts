/** Every code that Metaroom itself gives. A game's rejections add their own. */
export type ErrorCode =
  | "ACTION_FAILED"
  | "ACTION_TIMEOUT"
  | "BAD_CONFIG"
  | "BAD_DEFINITION"
  | "BAD_MESSAGE"
  | "BAD_STORED_STATE"
  | "BANNED"
  | "CLOSED"
  | "COMMAND_FAILED"
  | "CONFLICT"
  | "DESYNC"
  | "ERASED"
  | "ERASURE_DELAYED"
  | "FORBIDDEN"
  | "HANDLER_TIMEOUT"
  | "HIDDEN"
  | "INDEX_NOT_READY"
  | "INVALID_ARGS"
  | "INVALID_CODE"
  | "INVALID_STATE"
  | "INVALID_VALUE"
  | "LAST_LOGIN"
  | "LIMIT_EXCEEDED"
  | "LOGIN_TAKEN"
  | "NOT_FOUND"
  | "OUTCOME_UNKNOWN"
  | "OUTDATED"
  | "RATE_LIMITED"
  | "READ_ONLY"
  | "ROUTE_FAILED"
  | "SAVE_FAILED"
  | "SERVICE_TIMEOUT"
  | "SIGNED_OUT"
  | "START_FAILED"
  | "TOO_MANY_GUESSES"
  | "TAKEN"
  | "UNAUTHORIZED"
  | "UNAVAILABLE"
  | "UNKNOWN_COMMAND";

/** An error as it travels and is stored. */
export interface ErrorData {
  /** One of Metaroom's own codes, or the one that a handler gave to `reject`. */
  readonly code: string;
  /** The cause, in words for people. */
  readonly message: string;
}

/** What a failed command, query, login or start-up throws. Branch on `code`; `message` is for people. */
export class MetaroomError extends Error {
  /** Tells these errors from others, also where two copies of the package make `instanceof` fail. */
  override readonly name = "MetaroomError";
  /** One of Metaroom's own codes, or the one that a handler gave to `reject`. */
  readonly code: ErrorCode | (string & {});
  /** When a link fails: the `provider` that refused, or with `LOGIN_TAKEN` the other player and a way to log in as them. */
  declare readonly details?: {
    readonly provider?: string;
    readonly playerId?: string;
    readonly refreshToken?: string;
  };

  constructor(code: ErrorCode | (string & {}), message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** Tests by name, since a game module may have loaded its own copy of this package. */
export function isMetaroomError(error: unknown): error is MetaroomError {
  return error instanceof Error && error.name === "MetaroomError";
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** What a client may learn of an error. Only our own messages are known to hold no secrets. */
export function toErrorData(error: unknown): ErrorData {
  return isMetaroomError(error)
    ? { code: error.code, message: error.message }
    : { code: "UNAVAILABLE", message: "The server cannot do this right now. Try again." };
}

export function fromErrorData({ code, message }: ErrorData): MetaroomError {
  return new MetaroomError(code, message);
}

/** Whether the error is one of ours with that code. */
export function hasCode(error: unknown, code: ErrorCode): error is MetaroomError {
  return isMetaroomError(error) && error.code === code;
}

/** Quotes outside text for a message: short, and on one line. */
export function quote(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value.length > 60 ? `${value.slice(0, 60)}…` : value);
  if (Array.isArray(value)) return "an array";
  if (typeof value === "function") return "a function";
  return typeof value === "object" && value !== null ? "an object" : String(value);
}
