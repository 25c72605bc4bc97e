import { hasCode, MetaroomError } from "../../shared/errors.ts";
import { isRecord } from "../../shared/value.ts";

/**
 * The refusal of a join's token, in terms that the client knows. The first release's SDK, whose hello has a `wire` but
 * no `version`, would drop its stored commands on `SIGNED_OUT`. On `OUTDATED` it ends its session and keeps them.
 */
export async function refusalFor(error: unknown, readHello: () => Promise<unknown>): Promise<never> {
  const hello = hasCode(error, "SIGNED_OUT") && (await readHello().catch(() => undefined));
  if (!isRecord(hello) || hello.wire === undefined || hello.version !== undefined) throw error;
  throw new MetaroomError("OUTDATED", "This session was signed out. Reload the page.");
}
