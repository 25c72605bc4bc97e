/** The part of `metaroom check` that is quick enough for every start. */
import { messageOf } from "../../shared/errors.ts";
import { compare } from "../check/compare.ts";
import { DryRun } from "../check/dry-run.ts";
import { acceptanceOf, isDanger, merge, type Finding } from "../check/finding.ts";
import type { NewRules } from "../check/pending-work.ts";
import { readSnapshot } from "../check/snapshot.ts";
import { timeLimit } from "../check/time-limit.ts";
import type { Log } from "../runtime/support/log.ts";
import type { Store } from "../stores/store.ts";
import { readRuns } from "./last-run.ts";

/** How many documents of each type are tried. They are all that a store from before the record can tell. */
export const SAMPLE = 20;
const MAX_WARNINGS = 20;
const RULES_MS = 1000;

type Parts = NewRules & {
  readonly log: Log;
  readonly snapshot?: string | undefined;
  /** What a developer may delete instead. */
  readonly disposableData?: string | undefined;
};

/** Logs each dangerous change that the snapshot does not accept. It never throws. */
export async function warnOfChanges(
  store: Store,
  { log, snapshot, disposableData, ...rules }: Parts,
): Promise<void> {
  const limit = timeLimit(RULES_MS);
  const dryRun = new DryRun(rules, limit);
  const compared: Finding[] = [];
  let accepted: readonly string[] = [];
  const attempt = (step: () => Promise<void>): Promise<void> =>
    step().catch((error: unknown) =>
      log.warn(
        { problem: messageOf(error) },
        "The new rules could not be checked in full; run metaroom check",
      ),
    );
  await attempt(async () => void (accepted = (snapshot && readSnapshot(snapshot)?.accepted) || []));
  await attempt(async () => {
    for (const { outline } of await readRuns(store)) compared.push(...compare(outline, rules.game, limit));
    for (const type of rules.game.entities.keys()) {
      const addresses = (await store.keys(type, "", SAMPLE)).map((key) => ({ type, key }));
      const documents = await Promise.all(addresses.map((address) => store.load(address)));
      documents.forEach((document, index) => document && dryRun.add(addresses[index]!, document));
    }
  });
  const dangers = merge([...compared, ...dryRun.findings]).filter(
    (finding) => isDanger(finding) && !accepted.includes(acceptanceOf(finding)),
  );
  for (const { problem, remedy, seen } of dangers.slice(0, MAX_WARNINGS))
    log.warn({ problem, remedy, examples: seen?.examples }, "These rules endanger stored data");
  if (dangers.length > 0)
    log.warn(
      {
        dangers: dangers.length,
        ...(disposableData && { remedy: `In development, migrate, or delete ${disposableData}` }),
      },
      "Run metaroom check for all dangers and their extent, or metaroom check --accept if they are meant",
    );
}
