/** Gathers the evidence at the end of a run, and checks it. */
import { setTimeout as sleep } from "node:timers/promises";
import { openStore } from "../../server/stores/open.ts";
import { idOf } from "../../shared/define/refs.ts";
import type { Crowd } from "./bots.ts";
import { compare } from "./checks.ts";
import type { Smiths } from "./deploy/smiths.ts";
import { readStored, type Evidence } from "./evidence.ts";
import type { Findings } from "./findings.ts";
import game from "./game.ts";
import type { ProviderLedger } from "./provider.ts";

export interface Audit {
  readonly evidence: Evidence;
  readonly findings: Findings;
}

/** The bots of a run. Only one with deploys has smiths. */
type Players = Crowd & { readonly smiths?: Smiths };

async function gather(
  { bots, deeds, smiths }: Players,
  mongoUri: string,
  provider: ProviderLedger,
): Promise<Evidence> {
  const store = await openStore({ game: game.name, dataDir: "", mongoUri, readOnly: true });
  const stored = await readStored(store.dump()).finally(() => store.close());
  const shown = bots.flatMap(({ session: { profile }, table }) => [
    [idOf({ type: "profile", key: profile.key }), profile.state] as const,
    [idOf({ type: "table", key: table.key }), table.state] as const,
  ]);
  return {
    ...stored,
    deeds: [...deeds, ...(smiths?.deeds ?? [])],
    shown: [...shown, ...(smiths?.shown() ?? [])],
    provider,
    desyncs: smiths?.desyncs,
  };
}

/**
 * Lets the bots rest, and compares until all is well. Commands, messages and actions may still be on their
 * way, so it gives up only when the findings have not become fewer for `patienceMs`.
 */
export async function audit(
  crowd: Players,
  mongoUri: string,
  provider: ProviderLedger,
  patienceMs = 90_000,
): Promise<Audit> {
  crowd.rest();
  crowd.smiths?.rest();
  let fewest = { count: Infinity, at: performance.now() };
  const isLate = (): boolean => performance.now() - fewest.at > patienceMs;
  for (; ; await sleep(1000)) {
    // A busy machine may bring about one more election, during which the store cannot be read.
    const evidence = await gather(crowd, mongoUri, provider).catch((error: unknown) => {
      if (isLate()) throw error;
    });
    if (!evidence) continue;
    const findings = compare(evidence);
    const { length: count } = Object.values(findings).flat();
    if (count < fewest.count) fewest = { count, at: performance.now() };
    if (count === 0 || isLate()) return { evidence, findings };
  }
}
