/** Holds what the bots were told against what the store has. */
import { setTimeout as sleep } from "node:timers/promises";
import { openStore } from "../../server/stores/open.ts";
import { idOf } from "../../shared/define/refs.ts";
import type { Crowd, Deed } from "./bots.ts";
import game, { lineOf, receiptOf, START_GOLD } from "./game.ts";

export interface Account {
  readonly gold: number;
  readonly ledger: readonly string[];
}

/** Each list describes its cases. A clean run has none. */
export interface Findings {
  /** Confirmed, and not stored as it was confirmed. */
  readonly lost: string[];
  readonly repeated: string[];
  /** Stored but never confirmed, stored out of order, or not as a client shows it. */
  readonly diverged: string[];
  /** Never answered, or answered with an error that the rules do not explain. */
  readonly unanswered: string[];
}

const idIn = (line: string): string => line.split(" ")[0]!;

/** The lines that each entity must have; those of one bot's commands are in order. */
function expectedLines(deeds: readonly Deed[]): Map<string, Set<string>> {
  const lines = new Map<string, Set<string>>();
  const expect = (entity: string, line: string): unknown =>
    lines.set(entity, (lines.get(entity) ?? new Set<string>()).add(line));
  for (const { id, entity, payee, amount } of deeds) {
    if (amount === undefined) continue;
    expect(entity, lineOf(id, amount));
    if (payee && amount < 0) expect(payee, lineOf(receiptOf(id), -amount));
  }
  return lines;
}

function checkAccount(entity: string, account: Account, expected: Set<string>, findings: Findings): void {
  const stored = new Set(account.ledger);
  const expectedIds = new Set([...expected].map(idIn));
  const seen = new Set<string>();
  const latest = new Map<string, number>();
  for (const line of expected) if (!stored.has(line)) findings.lost.push(`${entity}: ${line}`);
  for (const line of account.ledger.map(String)) {
    const id = idIn(line);
    const [, bot, number] = /^(\d+)\.(\d+)$/.exec(id) ?? [];
    if (seen.has(id)) findings.repeated.push(`${entity}: ${line}`);
    else if (!expectedIds.has(id)) findings.diverged.push(`${entity}: ${line} was never confirmed`);
    else if (bot && Number(number) < (latest.get(bot) ?? 0))
      findings.diverged.push(`${entity}: ${line} is out of order`);
    seen.add(id);
    if (bot) latest.set(bot, Number(number));
  }
  const sum = account.ledger.reduce((gold, line) => gold + Number(String(line).split(" ")[1]), START_GOLD);
  if (sum !== account.gold)
    findings.diverged.push(`${entity}: ${account.gold} gold, and ${sum} by its ledger`);
}

/** `shown` holds each subscription's entity and state. */
export function compare(
  deeds: readonly Deed[],
  stored: ReadonlyMap<string, Account>,
  shown: readonly (readonly [string, Account])[],
): Findings {
  const findings: Findings = { lost: [], repeated: [], diverged: [], unanswered: [] };
  const expected = expectedLines(deeds);
  for (const entity of new Set([...expected.keys(), ...stored.keys()])) {
    const account = stored.get(entity) ?? { gold: START_GOLD, ledger: [] };
    checkAccount(entity, account, expected.get(entity) ?? new Set(), findings);
  }
  for (const [entity, { gold, ledger }] of shown) {
    const account = stored.get(entity);
    if (gold !== account?.gold || ledger.join() !== account.ledger.join())
      findings.diverged.push(`${entity}: a client shows another state than the store has`);
  }
  for (const { id, entity, amount, error } of deeds) {
    if (amount === undefined && error !== "TOO_POOR")
      findings.unanswered.push(`${entity}: ${id} got ${error ?? "no answer"}`);
  }
  return findings;
}

export const isClean = (findings: Findings): boolean => Object.values(findings).flat().length === 0;

/** Lets the bots rest, and compares once nothing is on its way or `patienceMs` have passed. */
export async function audit(crowd: Crowd, mongoUri: string, patienceMs = 30_000): Promise<Findings> {
  const { bots, deeds } = crowd;
  crowd.rest();
  const store = await openStore({ game: game.name, dataDir: "", mongoUri, readOnly: true });
  const deadline = performance.now() + patienceMs;
  const isLate = (): boolean => performance.now() > deadline;
  try {
    while (deeds.some((deed) => deed.answeredAt === undefined) && !isLate()) await sleep(50);
    // Messages and deltas may still be travelling. What is truly wrong stays wrong.
    for (; ; await sleep(250)) {
      const stored = new Map<string, Account>();
      for await (const item of store.dump())
        if ("document" in item) stored.set(idOf(item), item.document.state as unknown as Account);
      const shown = bots.flatMap(({ session: { profile }, table }) => [
        [idOf({ type: "profile", key: profile.key }), profile.state] as const,
        [idOf({ type: "table", key: table.key }), table.state] as const,
      ]);
      const findings = compare(deeds, stored, shown);
      if (isClean(findings) || isLate()) return findings;
    }
  } finally {
    await store.close();
  }
}
