/** The admin API's routes for bans. */
import { z } from "zod";
import type { Clock } from "../../shared/clock.ts";
import { isRecord, isWellFormed } from "../../shared/value.ts";
import { readJson } from "../http/json.ts";
import type { BanTerms } from "../runtime/support/bans.ts";
import type { Audit } from "./audit.ts";
import type { Bans } from "./bans.ts";
import { invalid, json, pageSize, playerOf, queryText } from "./requests.ts";
import type { Routes } from "./routes.ts";

const FIELDS = ["reason", "until", "durationMs"];
const REASON_LENGTH = 500;
const MOST_YEARS = 100;
/** A time without a zone would mean something else on each machine. */
const ZonedTime = z.union([
  z.iso.datetime({ offset: true }),
  z.iso.datetime({ offset: true, precision: -1 }),
]);

function endOf(until: unknown, durationMs: unknown, now: number): number {
  if (durationMs === undefined) {
    if (Number.isSafeInteger(until)) return until as number;
    if (ZonedTime.safeParse(until).success) return Date.parse(until as string);
    return invalid('"until" is epoch milliseconds, or a time with its zone, such as "2030-01-31T18:00:00Z".');
  }
  if (until !== undefined) invalid('Give "until" or "durationMs", not both.');
  if (Number.isSafeInteger(durationMs) && (durationMs as number) > 0) return now + (durationMs as number);
  return invalid('"durationMs" is a whole number of milliseconds from 1.');
}

function termsOf(body: unknown, now: number): BanTerms {
  if (!isRecord(body) || Object.keys(body).some((key) => !FIELDS.includes(key)))
    return invalid('The body must be an object whose only fields are "reason", and "until" or "durationMs".');
  const reason = body.reason ?? "";
  if (typeof reason !== "string" || reason.length > REASON_LENGTH || !isWellFormed(reason))
    return invalid(`"reason" is text of up to ${REASON_LENGTH} characters.`);
  if (body.until === undefined && body.durationMs === undefined) return { reason };
  const until = endOf(body.until, body.durationMs, now);
  if (until <= now)
    invalid(`"until" has passed: the server's time is ${now}, ${new Date(now).toISOString()}.`);
  if (until > now + MOST_YEARS * 366 * 86_400_000)
    invalid(`A ban ends within ${MOST_YEARS} years. For one that does not end, give no time.`);
  return { reason, until };
}

export function banRoutes(api: Routes, bans: Bans, clock: Clock, audit: Audit): void {
  api.put(
    "/players/:player/ban",
    "support",
    json(async (request) => {
      const player = playerOf(request);
      const body = await readJson(request);
      const at = clock.now();
      const terms = termsOf(body, at);
      const ban = { at, ...terms };
      await audit(request, { action: "ban", player, detail: terms }, () => bans.set(player, ban));
      return ban;
    }),
  );
  api.delete(
    "/players/:player/ban",
    "support",
    json(async (request) => {
      const player = playerOf(request);
      await audit(request, { action: "unban", player }, () => bans.set(player, undefined));
      return {};
    }),
  );
  api.get(
    "/bans",
    "read",
    json(async (request) => {
      const limit = pageSize(request);
      const filter = { player: queryText(request, "player"), before: queryText(request, "before") };
      const found = await bans.list({ ...filter, limit: limit + 1 });
      return { found: found.slice(0, limit), more: found.length > limit };
    }),
  );
}
