import { MetaroomError } from "../../shared/errors.ts";
import type { Changes } from "./config-changes.ts";

/** Why a publication was refused: another one came after the one that it replaces. */
export interface Conflict {
  /** The id to name as `replaces` in order to publish all the same. */
  readonly current: number;
  readonly at: number | undefined;
  readonly by: string | undefined;
  readonly operator: string | undefined;
  /** From the publication that was named to the current one. */
  readonly theirs: Changes;
  /** From the current one to the one that was refused. */
  readonly yours: Changes;
}

export class ConflictError extends MetaroomError {
  readonly conflict: Conflict;

  constructor(replaces: number, conflict: Conflict) {
    const fields = conflict.theirs.found.slice(0, 10).map(({ field }) => JSON.stringify(field));
    const changed = fields.length > 0 ? ` Among the changes since then: ${fields.join(", ")}.` : "";
    super(
      "CONFLICT",
      `This replaces publication ${replaces}, but the latest is ${conflict.current}.${changed} Nothing was published.`,
    );
    this.conflict = conflict;
  }
}
