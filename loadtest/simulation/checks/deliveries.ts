/** Each message, reminder and action must have ended in exactly one way, and each transaction whole. */
import { TICKS } from "../game/game.ts";
import { groupBy, type Evidence, type StoredLine } from "./evidence.ts";

export const GIFTS = ["receive", "inspect", "forward"];

/** The manual allows a refund for an order that was shipped, if no attempt was answered. */
export const isDoubtful = (code: string | undefined): boolean =>
  code === "ACTION_TIMEOUT" || code === "ACTION_FAILED";

/** Each way in which a piece of work can end, with how often it did. */
type Ends = Readonly<Record<string, readonly unknown[]>>;

function checkOneEnd({ trace }: Evidence, what: string, { id, entity }: StoredLine, ends: Ends): void {
  const found = Object.entries(ends).flatMap(([name, times]) => times.map(() => name));
  if (found.length === 1) return trace.count(`${what}: ${found[0]}`);
  const fate = found.length === 0 ? "has vanished" : `has ended ${found.length} times: ${found.join("; ")}`;
  trace.problem(`The ${what} of ${id} from ${entity} ${fate}.`, id);
}

function checkGift(evidence: Evidence, line: StoredLine): void {
  const { linesOf, lettersOf, world, trace } = evidence;
  const { id, kind, to } = line;
  const applied = linesOf(id, "receive");
  checkOneEnd(evidence, kind === "send" ? "message" : "reminder", line, {
    applied,
    refunded: linesOf(id, "refund"),
    // A letter that does not know whether its message has run may stand beside that run.
    "dead letter": lettersOf(id, ...GIFTS).filter(({ isCertain }) => isCertain || applied.length === 0),
    "refund is a dead letter": refundLetters(evidence, id),
  });
  const call = world.ledger.calls.get(id);
  for (const { entity, at } of applied) {
    if (entity !== to) trace.problem(`${id} was for ${to}, and reached ${entity}.`, id);
    if (kind === "remind" && at! < call!.calledAt + (call!.args.after as number))
      trace.problem(`The reminder of ${id} fired early.`, id);
  }
}

function unrunLetters(
  { linesOf, lettersOf }: Evidence,
  id: string,
  name: "refund" | "shipped" | "chore",
): unknown[] {
  return lettersOf(id, name).filter(({ isCertain }) => isCertain || linesOf(id, name).length === 0);
}

const refundLetters = (evidence: Evidence, id: string): unknown[] => unrunLetters(evidence, id, "refund");

function checkAction(evidence: Evidence, line: StoredLine, keys: readonly string[]): void {
  const { linesOf, lettersOf, world, trace } = evidence;
  const { id } = line;
  checkOneEnd(evidence, "action", line, {
    done: linesOf(id, "shipped"),
    refunded: linesOf(id, "refund"),
    "dead letter": lettersOf(id, "ship"),
    "onDone is a dead letter": unrunLetters(evidence, id, "shipped"),
    "refund is a dead letter": refundLetters(evidence, id),
  });
  if (keys.length > 1) trace.problem(`The action of ${id} was called under ${keys.length} ids.`, id);
  const receipt = keys.find((key) => world.provider.orders.get(key)!.isShipped);
  if (linesOf(id, "shipped").some(({ detail }) => detail !== receipt))
    trace.problem(`onDone ran for ${id} with a receipt that the provider did not give.`, id);
  if (receipt && linesOf(id, "refund").some(({ detail }) => !isDoubtful(detail)))
    trace.problem(`${id} was shipped, and was refunded as if it had been declined.`, id);
}

function checkPlan({ linesOf, world, trace }: Evidence, { id }: StoredLine): void {
  const { calledAt, args } = world.ledger.calls.get(id)!;
  const ticks = linesOf(id, "tick");
  if (ticks.length !== TICKS) trace.problem(`The plan ${id} ticked ${ticks.length} times, not ${TICKS}.`, id);
  if (ticks.some(({ at }, index) => at! < calledAt + (index + 1) * (args.every as number)))
    trace.problem(`The plan ${id} ticked early, or twice in one period.`, id);
  trace.count("reminder: repeating");
}

function checkChore(evidence: Evidence, line: StoredLine): void {
  const { linesOf, world, trace } = evidence;
  const applied = linesOf(line.id, "chore");
  checkOneEnd(evidence, "reminder", line, {
    applied,
    "dead letter": unrunLetters(evidence, line.id, "chore"),
  });
  for (const { detail, at } of applied) {
    if (world.bans.some(({ playerId, from, until }) => playerId === detail && from < at! && at! < until))
      trace.problem(`${line.id} ran with the rights of ${detail}, who was banned.`, line.id);
  }
}

/** The kinds of line that can explain a later one with the same id. */
const CAUSES = {
  take: ["trade", "forward"],
  receive: ["send", "remind"],
  refund: ["send", "remind", "order"],
  shipped: ["order"],
  tick: ["plan"],
  chore: ["delegate"],
} as const;

export function checkDeliveries(evidence: Evidence): void {
  const { books, linesOf, world, trace } = evidence;
  const orders = groupBy(world.provider.orders, ([, { call }]) => call);
  for (const line of [...books.values()].flat()) {
    const { id, kind, entity } = line;
    if (kind === "send" || kind === "remind") checkGift(evidence, line);
    else if (kind === "order") checkAction(evidence, line, orders.get(id)?.map(([key]) => key) ?? []);
    else if (kind === "plan") checkPlan(evidence, line);
    else if (kind === "delegate") checkChore(evidence, line);
    else if (kind === "trade" || kind === "forward")
      checkOneEnd(evidence, "transaction", line, { whole: linesOf(id, "take") });
    else if (kind in CAUSES && linesOf(id, ...CAUSES[kind as keyof typeof CAUSES]).length === 0)
      trace.problem(`${entity} has a "${kind}" for ${id}, whose own command is not stored.`, id);
  }
  for (const id of orders.keys())
    if (linesOf(id, "order").length === 0)
      trace.problem(`The provider was called for ${id}, which is not stored.`, id);
}
