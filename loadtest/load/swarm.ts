/** Starts the bots one after another, lets them play, and ends them all on time. */
import { randomUUID } from "node:crypto";
import { once, setMaxListeners } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import { hasCode } from "../../shared/errors.ts";
import { connect } from "../../client/index.ts";
import { tappedTransport } from "../tap.ts";
import type { Bot, BotContext } from "./bot.ts";
import type { Tally } from "./tally.ts";

export interface SwarmOptions {
  readonly url: string;
  readonly bot: Bot;
  readonly bots: number;
  readonly rampSeconds: number;
  readonly thinkMs: number;
  /** Ends the run. */
  readonly signal: AbortSignal;
}

/** A bot that keeps failing must not become a flood. */
const AFTER_ERROR_MS = 1000;

async function keepPlaying(bot: Bot, context: BotContext, tally: Tally): Promise<void> {
  const { signal, think } = context;
  while (!signal.aborted) {
    try {
      await bot.play(context);
      await think();
    } catch (error) {
      if (signal.aborted) return;
      tally.fail(error);
      await delay(AFTER_ERROR_MS);
    }
  }
}

async function runBot(
  { url, bot, thinkMs, signal }: SwarmOptions,
  index: number,
  tally: Tally,
  over: Promise<unknown>,
): Promise<void> {
  const start = performance.now();
  const login = bot.login?.(index) ?? { deviceKey: randomUUID() };
  const session = await connect(bot.game, {
    ...login,
    url,
    transport: tappedTransport(url, () => tally.tap()),
  });
  tally.logins.record(performance.now() - start);
  tally.online++;
  session.on(
    "error",
    (error) => ![error, error.cause].some((each) => hasCode(each, "CLOSED")) && tally.fail(error),
  );
  session.on(
    "status",
    (status) => status === "offline" && !signal.aborted && tally.fail("A connection was lost."),
  );
  const think = (): Promise<void> => delay(thinkMs * (0.5 + Math.random()), undefined, { signal });
  void keepPlaying(bot, { session, index, think, signal, count: (label) => tally.count(label) }, tally);
  // A bot may be waiting for something that never comes, so the run does not wait for the bot.
  await over;
  await session.close();
  tally.online--;
}

export async function runSwarm(options: SwarmOptions, tally: Tally): Promise<void> {
  const { bots, rampSeconds, signal } = options;
  setMaxListeners(0, signal);
  const over = once(signal, "abort");
  const start = performance.now();
  const running: Promise<void>[] = [];
  for (let index = 0; index < bots && !signal.aborted; index++) {
    running.push(runBot(options, index, tally, over).catch((error: unknown) => tally.fail(error)));
    const wait = start + ((index + 1) * rampSeconds * 1000) / bots - performance.now();
    if (wait > 0) await delay(wait, undefined, { signal }).catch(() => {});
  }
  await Promise.all(running);
  if (tally.unanswered > 0) tally.fail("Commands were sent and not answered.");
  if (tally.commands.count === 0) tally.fail("No command was confirmed.");
}
