import { randomUUID } from "node:crypto";
import { connect, type Handle, type Session } from "metaroom/client";
import { idOf } from "../../shared/define/refs.ts";
import type { Random } from "../../shared/random.ts";
import game, { table } from "./game.ts";
import { seeded } from "./seeded.ts";

/** One command, as the bot that sent it saw it. */
export interface Deed {
  readonly id: string;
  readonly bot: number;
  readonly command: "work" | "dig" | "gift" | "offer" | "pay" | "order" | "play" | "forge";
  readonly entity: string;
  /** Who gets what the entity gives. */
  readonly payee: string | undefined;
  readonly sentAt: number;
  /** In a workshop: the release that the bot's tab had, and the one that was being served. */
  readonly release?: number;
  readonly published?: number;
  answeredAt?: number;
  /** The confirmed change in gold. */
  amount?: number;
  error?: string;
}

export interface Bot {
  readonly session: Session<typeof game>;
  readonly table: Handle<typeof table>;
}

export interface Crowd {
  readonly bots: readonly Bot[];
  readonly deeds: readonly Deed[];
  /** Sends no more commands. */
  rest(): void;
  close(): Promise<void>;
}

export interface CrowdOptions {
  /** Bots take turns at these. */
  readonly urls: readonly string[];
  readonly size: number;
  readonly seed: number;
  /** A bot's average pause between two commands. */
  readonly pauseMs: number;
}

const SEATS = 4;
const JOINING_AT_ONCE = 20;
/** A bot plays on without answers, up to this many commands. */
const AHEAD = 4;

const profileOf = (key: string): string => idOf({ type: "profile", key });

type Move = Pick<Deed, "command" | "entity" | "payee"> & { readonly answer: Promise<number> };

function move({ session, table: seat }: Bot, id: string, to: string, random: Random): Move {
  const { commands } = session.profile;
  const entity = profileOf(session.playerId);
  // Now and then more than anybody has, since a rejection must leave no trace.
  const trade = { id, to, amount: random.chance(0.05) ? 1_000_000 : random.int(1, 20) };
  const roll = random.float();
  const alone = { entity, payee: undefined };
  const between = { entity, payee: profileOf(to) };
  if (roll < 0.15) return { command: "work", ...alone, answer: commands.work({ id }) };
  if (roll < 0.4) return { command: "dig", ...alone, answer: commands.dig({ id }) };
  if (roll < 0.5) return { command: "gift", ...between, answer: commands.gift(trade) };
  if (roll < 0.6) return { command: "offer", ...between, answer: commands.offer(trade) };
  if (roll < 0.7) return { command: "pay", ...between, answer: commands.pay(trade) };
  if (roll < 0.8) {
    const order = { id, amount: trade.amount, hasOnFail: random.chance(0.8) };
    return { command: "order", ...alone, answer: commands.order(order) };
  }
  const answer = seat.commands.play({ id });
  return { command: "play", entity: idOf(table.ref(seat.key)), payee: entity, answer };
}

/** Writes the answer into the deed when it comes. */
export function noteAnswer(deed: Deed, answer: Promise<number>): Deed {
  void answer
    .then(
      (amount) => (deed.amount = amount),
      (error: { code: string }) => (deed.error = error.code),
    )
    .then(() => (deed.answeredAt = performance.now()));
  return deed;
}

/** Logs bots in, seats them at tables, and has them trade and play. */
export async function startCrowd({ urls, size, seed, pauseMs }: CrowdOptions): Promise<Crowd> {
  const bots: Bot[] = [];
  const deeds: Deed[] = [];
  const enter = async (index: number): Promise<Bot> => {
    const url = urls[index % urls.length];
    const session = await connect(game, { url, deviceKey: randomUUID(), timeoutMs: 60_000 });
    session.on("error", () => {});
    return { session, table: await session.entity(table.ref(`t${Math.floor(index / SEATS)}`)).subscribe() };
  };
  while (bots.length < size) {
    const length = Math.min(JOINING_AT_ONCE, size - bots.length);
    bots.push(...(await Promise.all(Array.from({ length }, (_none, index) => enter(bots.length + index)))));
  }

  let resting = false;
  bots.forEach((bot, index) => {
    const random = seeded(`${seed} bot ${index}`);
    const others = bots.filter((other) => other !== bot);
    let sent = 0;
    const act = (): void => {
      if (resting) return;
      setTimeout(act, pauseMs * (0.5 + random.float()));
      if (bot.session.pending >= AHEAD) return;
      const id = `${index}.${++sent}`;
      const { answer, ...where } = move(bot, id, random.pick(others).session.playerId, random);
      deeds.push(noteAnswer({ id, bot: index, ...where, sentAt: performance.now() }, answer));
    };
    setTimeout(act, pauseMs * random.float());
  });

  return {
    bots,
    deeds,
    rest: () => void (resting = true),
    async close() {
      resting = true;
      for (const { session } of bots) session.network.offline = true;
      await Promise.all(bots.map(({ session }) => session.close()));
    },
  };
}
