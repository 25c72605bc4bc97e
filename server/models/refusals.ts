/** The calls of a model that cannot be made safe beside running servers. Each says why, and what to do instead. */
import type { Schema } from "mongoose";
import { MetaroomError } from "../../shared/errors.ts";

export const REASONS = {
  create:
    "a new entity needs its init and its bookkeeping. Let a server create it, by calling a command on it",
  replace: "it would drop command numbers, reminders and messages. Set the fields that you mean",
  delete:
    "it would lose the entity's messages, and leave its backups and a player's logins. Erase it through the admin API or server.erasePlayer",
  bulk: "its operations cannot be checked against the declaration. Use updateOne or updateMany",
  pipeline:
    "what a pipeline writes cannot be checked against the declaration. Use update operators, such as $set",
  output:
    "it could write over a game's collection unchecked. Read the results, and store them through a model of your own",
  indexes:
    "it drops every index that the schema lacks, yours and those of declared indexes too. The server makes its own",
} as const;

export function refuse(what: string, reason: string): never {
  throw new MetaroomError("FORBIDDEN", `${what} is refused: ${reason}.`);
}

export function refuseUnsafeCalls(schema: Schema): void {
  for (const name of ["replaceOne", "findOneAndReplace"] as const)
    schema.pre(name, () => refuse(name, REASONS.replace));
  for (const name of ["deleteOne", "deleteMany", "findOneAndDelete"] as const)
    schema.pre(name, { query: true, document: false }, () => refuse(name, REASONS.delete));
  const statics = {
    insertMany: REASONS.create,
    bulkWrite: REASONS.bulk,
    bulkSave: REASONS.bulk,
    syncIndexes: REASONS.indexes,
    cleanIndexes: REASONS.indexes,
  };
  for (const [name, reason] of Object.entries(statics)) schema.static(name, async () => refuse(name, reason));
  schema.pre("aggregate", function () {
    for (const name of this.pipeline().flatMap(Object.keys))
      if (name === "$out" || name === "$merge") refuse(name, REASONS.output);
  });
}
