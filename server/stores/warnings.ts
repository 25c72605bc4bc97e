import { messageOf } from "../../shared/errors.ts";

/** The part of the server's log that a store needs. */
export interface StoreLog {
  warn(fields: object, message: string): void;
}

/** Reports a problem that no call throws. `subject` is the setting, type or collection that has it. */
export type Warn = (message: string, subject: string, cause?: unknown, entity?: string) => void;

/** A problem that lasts is met many times a second, and is logged this often. */
const REPEAT_MS = 10_000;

const STANDARD_ERROR: StoreLog = {
  warn: (fields, message) => console.warn(`${message} (${Object.values(fields).join(": ")}).`),
};

export function warningsTo(log = STANDARD_ERROR): Warn {
  const quietUntil = new Map<string, number>();
  return (message, subject, cause, entity) => {
    if (performance.now() < (quietUntil.get(message + subject) ?? 0)) return;
    quietUntil.set(message + subject, performance.now() + REPEAT_MS);
    log.warn(
      { subject, ...(entity && { entity }), ...(cause !== undefined && { reason: messageOf(cause) }) },
      message,
    );
  };
}
