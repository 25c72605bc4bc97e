/** When a message, a reminder or an action that has failed is tried again, and when it is given up. */
import { MetaroomError, toErrorData, type ErrorData } from "../../../shared/errors.ts";
import { isTemporary } from "../../../shared/failures.ts";
import type { CommandResult } from "../commands/request.ts";
import { rerunTimeOf, type Delivery, type Failure, type Retry } from "../entity/delivery-tables.ts";
import { serverLimits } from "../support/limits.ts";

const { firstMs, mostMs } = serverLimits.retries;
/** A receipt keeps the cause of a refusal, and an entity holds many receipts. */
const CAUSE_LENGTH = 500;

export function delayAfter(attempts: number): number {
  return Math.min(firstMs * 2 ** (attempts - 1), mostMs);
}

/** A cluster that is in trouble, or half deployed, gets longer than a receiver or a service that is broken. */
export function attemptsFor({ code }: ErrorData): number {
  const { attempts, attemptsInOutage } = serverLimits.retries;
  return isTemporary(new MetaroomError(code, "")) ? attemptsInOutage : attempts;
}

/** The next attempt after one more has failed, or nothing if `allowed` attempts have been made. */
export function nextRetry({ attempts = 0 }: Retry, allowed: number, now: number): Retry | undefined {
  return ++attempts < allowed ? { attempts, retryAt: now + delayAfter(attempts) } : undefined;
}

/** The milliseconds until the next attempt. One that is further off than any back-off was set by a wrong clock. */
export function waitOf(work: Retry & Pick<Delivery, "failure" | "keptAt">, now: number): number {
  const { retryAt = 0 } = work;
  const rerunAt = rerunTimeOf(work);
  if (rerunAt !== undefined) return Math.max(0, rerunAt - now);
  return retryAt > now + mostMs + serverLimits.clockSkewMs ? 0 : Math.max(0, retryAt - now);
}

export function failureOf(error: unknown, facts: Omit<Failure, "code" | "message"> = {}): Failure {
  const { code, message } = toErrorData(error);
  return { code, message: message.slice(0, CAUSE_LENGTH).replace(/\p{Surrogate}/gu, "\ufffd"), ...facts };
}

/** A failure as work that will be tried again keeps it. */
export const briefly = ({ code, message }: Failure): ErrorData => ({ code, message });

/** Whether a command failed because of something outside its rules, such as a service, that may work later. */
export function mayPass(result: CommandResult): boolean {
  if (result.status === "refused") return result.mayPass;
  if (result.status !== "failed") return false;
  const reply = result.execution.record.at(-1);
  const error = typeof reply === "object" ? reply.error : undefined;
  return error?.message === result.error.message && error.code !== "LIMIT_EXCEEDED";
}
