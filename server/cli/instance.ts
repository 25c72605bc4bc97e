/** What `metaroom serve` and the PM2 configuration agree on. */
import { MetaroomError, quote } from "../../shared/errors.ts";
import type { Settings } from "../settings/settings.ts";

/** The variable in which PM2 numbers a machine's processes, from 0. */
export const INSTANCE = "METAROOM_INSTANCE";

/** How long a stop waits for the store. PM2 waits longer. */
export const STOP_MS = 25_000;

/**
 * The port and address of one of the processes that share these settings. A `PUBLIC_ADDRESS` that ends in
 * `PORT` is reached directly, so the port changes; any other is a proxy's, which routes by `/PORT`.
 */
export function placeOf(settings: Settings, instance: string | undefined): Partial<Settings> {
  const { port: first, publicAddress: shared, privateAddress: own, redisUrl } = settings;
  if (!instance || !redisUrl) return {};
  const port = first + Number(instance);
  if (!/^\d+$/.test(instance) || first === 0 || port > 65_535) {
    throw new MetaroomError(
      "START_FAILED",
      `Process ${quote(instance)} gets no port by counting up from ${first}. Set PORT to the first of a free range.`,
    );
  }
  // A port in `PRIVATE_ADDRESS` is that of the first process, as `PORT` is.
  const place = {
    port,
    ...(own && { privateAddress: own.replace(/(?<=:)\d+$/, (given) => `${+given + +instance}`) }),
  };
  if (!shared) return place;
  const isDirect = shared.endsWith(`:${first}`);
  return { ...place, publicAddress: isDirect ? shared.replace(/\d+$/, `${port}`) : `${shared}/${port}` };
}
