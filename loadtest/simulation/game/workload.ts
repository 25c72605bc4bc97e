/** Chooses the calls that players and server code make. */
import type { Simulation } from "../core/simulation.ts";
import { accounts, type Target } from "./game.ts";

export type Choice = readonly [name: string, argsFor: (id: string) => object];

export interface Workload {
  /** The entities that gold is sent to. Some of them do not exist yet. */
  readonly targets: readonly Target[];
  /** The longest delay of a reminder. */
  readonly horizonMs: number;
}

export function chooseCall(sim: Simulation, { targets, horizonMs }: Workload, on: Target): Choice {
  const { random } = sim;
  const amount = random.int(1, 12);
  const refund = random.chance(0.6);
  const other = (): Target => random.pick(targets.filter(({ key }) => key !== on.key));
  const post = (to: Target): object => {
    const via = random.pick(["receive", "receive", "receive", "inspect", "forward"]);
    return { to, amount, refund, via: via === "forward" && to.type === "vault" ? "receive" : via };
  };
  const delay = (): number => sim.span(100, horizonMs);
  const roll = random.int(1, 100);
  if (roll <= 27) return ["work", () => ({})];
  if (roll <= 40) return ["dig", () => ({})];
  if (roll <= 67) return ["gift", () => post(random.pick(targets))];
  if (roll <= 75)
    return ["giftLater", () => ({ ...post(random.chance(0.5) ? on : other()), after: delay() })];
  if (roll <= 82) return ["trade", () => ({ to: other(), amount, thanks: random.chance(0.3) })];
  if (roll <= 87) return ["pay", () => ({ to: other(), amount })];
  if (roll <= 96) return ["order", () => ({ amount, refund })];
  if (roll <= 98) return ["plan", () => ({ every: delay() })];
  return [
    "delegate",
    (id) => ({ after: delay(), chore: accounts[on.type].ref(on.key).bind("chore", { id }) }),
  ];
}

/** Plain work, and with a `receiver` also gifts, which then queue up in one lane of the outbox. */
export function chooseInRush({ random }: Simulation, receiver: Target | undefined): Choice {
  if (!receiver || random.chance(0.4)) return ["work", () => ({})];
  return ["gift", () => ({ to: receiver, amount: 1, refund: random.chance(0.9), via: "receive" })];
}
