/** Holds each account's ledger against the answers that the bots got, and against what their clients show. */
import type { Deed } from "./bots.ts";
import { mayMeetRollBack } from "./check-deploy.ts";
import { parseLine, type Account, type Evidence } from "./evidence.ts";
import type { Finding } from "./findings.ts";
import { doneOf, failureOf, lineOf, receiptOf, refundOf, START_GOLD } from "./game.ts";

/** What the answers say about one ledger. */
interface Expected {
  /** The lines that it must have. */
  readonly lines: string[];
  /** The ids that it may have. The checks of offers and orders decide which of an answer's lines is right. */
  readonly allowed: Set<string>;
  /** The ids that it must not have, because their command was rejected. */
  readonly denied: Set<string>;
}

const nothing = (): Expected => ({ lines: [], allowed: new Set(), denied: new Set() });

function expectations(deeds: readonly Deed[]): Map<string, Expected> {
  const all = new Map<string, Expected>();
  const of = (entity: string): Expected => all.get(entity) ?? all.set(entity, nothing()).get(entity)!;
  const expect = (entity: string, id: string, amount: number): void => {
    of(entity).lines.push(lineOf(id, amount));
    of(entity).allowed.add(id);
  };
  for (const { id, command, entity, payee, amount, error } of deeds) {
    if (error !== undefined && error !== "OUTCOME_UNKNOWN") {
      of(entity).denied.add(id);
      if (payee) of(payee).denied.add(receiptOf(id));
    }
    if (amount === undefined) continue;
    expect(entity, id, amount);
    if (command === "order") of(entity).allowed.add(doneOf(id)).add(failureOf(id));
    else if (command === "offer") {
      of(entity).allowed.add(refundOf(id));
      of(payee!).allowed.add(receiptOf(id));
    } else if (payee && amount < 0) expect(payee, receiptOf(id), -amount);
  }
  return all;
}

function* checkAccount(entity: string, { gold, ledger }: Account, expected: Expected): Generator<Finding> {
  const stored = new Set(ledger);
  const seen = new Set<string>();
  const latest = new Map<string, number>();
  for (const line of expected.lines) if (!stored.has(line)) yield ["lost", `${entity}: ${line}`];
  for (const line of ledger) {
    const { id } = parseLine(line);
    const [, bot, number] = /^(\d+)\.(\d+)$/.exec(id) ?? [];
    if (seen.has(id)) yield ["repeated", `${entity}: ${line}`];
    else if (expected.denied.has(id)) yield ["untrue", `${entity}: ${line} was rejected, and is stored`];
    else if (!expected.allowed.has(id)) yield ["diverged", `${entity}: ${line} was never confirmed`];
    else if (bot && Number(number) < (latest.get(bot) ?? 0))
      yield ["diverged", `${entity}: ${line} is out of order`];
    seen.add(id);
    if (bot) latest.set(bot, Number(number));
  }
  const sum = ledger.reduce((total, line) => total + parseLine(line).amount, START_GOLD);
  if (sum !== gold) yield ["diverged", `${entity}: ${gold} gold, and ${sum} by its ledger`];
}

export function* checkLedgers({ deeds, accounts, shown, waiting }: Evidence): Generator<Finding> {
  const expected = expectations(deeds);
  for (const entity of new Set([...expected.keys(), ...accounts.keys()])) {
    const account = accounts.get(entity) ?? { gold: START_GOLD, ledger: [] };
    yield* checkAccount(entity, account, expected.get(entity) ?? nothing());
  }
  for (const [entity, { gold, ledger }] of shown) {
    const account = accounts.get(entity);
    if (gold !== account?.gold || ledger.join() !== account.ledger.join())
      yield ["diverged", `${entity}: a client shows another state than the store has`];
  }
  for (const deed of deeds) {
    const { id, entity, amount, error } = deed;
    const isExplained = error === "TOO_POOR" || (error === "UNKNOWN_COMMAND" && mayMeetRollBack(deed));
    if (amount === undefined && !isExplained)
      yield ["unanswered", `${entity}: ${id} got ${error ?? "no answer"}`];
  }
  for (const delivery of waiting) yield ["unanswered", `${delivery} is still in the outbox`];
}
