import { schema } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { check } from "../../../server/check/check.ts";
import { timeLimit } from "../../../server/check/time-limit.ts";
import { outlineOf } from "../../../server/runtime/support/outline.ts";

export const limit = timeLimit(20_000);

export const struct = (fields) => schema(fields, "Part");

/** `commands` gives each command's schema, or `null`. */
export function entityOf(name, fields, { commands = {}, ...options } = {}) {
  const declare = (command) =>
    Object.fromEntries(
      Object.entries(commands).map(([key, args]) => [key, command({ ...(args && { args }), run() {} })]),
    );
  return defineEntity(name, { state: struct(fields), commands: declare, ...options });
}

export function farm(fields, options = {}, game = {}) {
  return defineGame({ name: "farm", profile: entityOf("profile", fields, options), ...game });
}

export function stored(key, state, rest = {}, type = "profile") {
  return { type, key, document: { format: 1, revision: 1, writer: "w", version: 1, state, ...rest } };
}

/** The note that a server with these rules leaves. */
export function ran(game) {
  const body = { version: 1, build: "b", at: 0, outline: outlineOf(game), hasRunOtherBuilds: false };
  return { note: { format: 1, kind: "rules", id: "b", body } };
}

export async function checked(game, items, options = {}) {
  const verdict = await check({ game, items, limit, ...options });
  const ids = (wanted) => verdict.findings.filter(({ level }) => level === wanted).map(({ id }) => id);
  return { ...verdict, dangers: ids("danger"), notes: ids("note"), totals: verdict.dryRun.totals };
}
