/** The bots that play in workshops. Some keep their tab through every deploy, and some load each new release. */
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, type Session } from "metaroom/client";
import { idOf } from "../../../shared/define/refs.ts";
import type { Random } from "../../../shared/random.ts";
import { noteAnswer, type Deed } from "../bots.ts";
import type { Account } from "../evidence.ts";
import { seeded } from "../seeded.ts";
import { forgeOf, gameOf, type Release } from "./releases.ts";

interface Tab {
  readonly release: Release;
  readonly session: Session;
  readonly workshop: {
    readonly state: Account;
    readonly commands: Record<string, (args: object) => Promise<number>>;
  };
}

export interface Smiths {
  readonly deeds: readonly Deed[];
  /** What the sessions have reported of a wrong state or a wrong prediction. */
  readonly desyncs: readonly string[];
  /** From now on, a bot that loads the page gets this release. */
  publish(release: Release): void;
  shown(): (readonly [string, Account])[];
  rest(): void;
}

const SMITHS = 60;
/** They are numbered after the other bots. */
const FIRST = 1000;
const PAUSE_MS = 600;
const AHEAD = 4;

const workshopOf = (key: string): string => idOf({ type: "workshop", key });

function move(
  { release, workshop }: Tab,
  id: string,
  to: string,
  random: Random,
): [Deed["command"], Promise<number>] {
  const { commands } = workshop;
  const trade = { id, to, amount: random.int(1, 20) };
  const roll = random.float();
  if (roll < 0.4) return ["forge", commands[forgeOf(release)]!({ id })];
  if (roll < 0.55) return ["pay", commands.pay!(trade)];
  if (roll < 0.7) return ["gift", commands.pledge!({ ...trade, after: random.int(2000, 12_000) })];
  return roll < 0.85 || release === 1 ? ["gift", commands.gift!(trade)] : ["offer", commands.tip!(trade)];
}

export async function startSmiths(url: string, seed: number): Promise<Smiths> {
  const games = { 1: gameOf(1), 2: gameOf(2), 3: gameOf(3) };
  const deviceKeys = Array.from({ length: SMITHS }, () => randomUUID());
  const deeds: Deed[] = [];
  const desyncs: string[] = [];
  let published: Release = 1;
  let resting = false;

  async function open(deviceKey: string, release: Release): Promise<Tab> {
    const session = await connect(games[release], { url, deviceKey, timeoutMs: 60_000 });
    const entity = workshopOf(session.playerId);
    session.on("error", ({ code, message }) => code === "DESYNC" && desyncs.push(`${entity}: ${message}`));
    const ref = { type: "workshop", key: session.playerId };
    return { release, session, workshop: (await session.entity(ref as never).subscribe()) as never };
  }
  const tabs = await Promise.all(deviceKeys.map((deviceKey) => open(deviceKey, 1)));

  async function play(index: number): Promise<void> {
    const random = seeded(`${seed} smith ${index}`);
    const others = tabs.map(({ session }) => session.playerId).filter((_id, other) => other !== index);
    const latest = ((index % 3) + 1) as Release;
    for (let sent = 1; !resting; await sleep(PAUSE_MS * (0.5 + random.float()))) {
      const tab = tabs[index]!;
      const { release, session } = tab;
      if (release < published && published <= latest) {
        if (session.pending > 0) continue;
        await session.close();
        tabs[index] = await open(deviceKeys[index]!, published);
      } else if (session.pending < AHEAD) {
        const [id, to] = [`${FIRST + index}.${sent++}`, random.pick(others)];
        const [command, answer] = move(tab, id, to, random);
        const payee = command === "forge" ? undefined : workshopOf(to);
        const where = { entity: workshopOf(session.playerId), payee, release, published };
        deeds.push(
          noteAnswer({ id, bot: FIRST + index, command, ...where, sentAt: performance.now() }, answer),
        );
      }
    }
  }
  tabs.forEach((_tab, index) => void play(index));

  return {
    deeds,
    desyncs,
    publish: (release) => void (published = release),
    shown: () => tabs.map(({ session, workshop }) => [workshopOf(session.playerId), workshop.state]),
    rest: () => void (resting = true),
  };
}
