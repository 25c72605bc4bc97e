/** Converts between the page's values and those of the executor, for commands and queries alike. */
import type { Command } from "../../shared/define/command.ts";
import { MetaroomError } from "../../shared/errors.ts";
import type { Execution } from "../../shared/execute/types.ts";
import { limits } from "../../shared/limits.ts";
import { pack, unpack, type Json } from "../../shared/value.ts";

export function packArgs({ name }: Command, args: unknown): Json | undefined {
  try {
    return pack(args, `The arguments of "${name}"`, limits.argsBytes);
  } catch (cause) {
    throw new MetaroomError("INVALID_ARGS", (cause as Error).message, { cause });
  }
}

export function resultOf(execution: Execution, { name }: Command): unknown {
  if (execution.status === "failed") throw execution.error;
  if (execution.status === "done") return unpack(execution.result);
  throw new MetaroomError(
    "HIDDEN",
    `"${name}" reads a field that this player cannot see. Only the server can answer that.`,
  );
}
