/** The part of a pino logger that the runtime needs. Outside text goes in the fields, never the message. */
export type Log = Record<"debug" | "info" | "warn" | "error", (fields: object, message: string) => void>;
