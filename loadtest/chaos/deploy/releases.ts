/**
 * Three releases of the game, which differ in each player's workshop. The second only adds: a tool's `level` and
 * the commands `tip` and `thank`. The third has those too, weighs tools in grams, and renames two commands.
 */
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame, type Entity, type Game } from "metaroom";
import { z } from "zod";
import { Amount, book, Id, profile, receiptOf, refundOf, START_GOLD, table, Trade } from "../game.ts";

export type Release = 1 | 2 | 3;

export interface Tool {
  readonly id: string;
  /** The release that made it. */
  readonly release: number;
  readonly weight: number;
  readonly level?: number;
}

const KEPT_TOOLS = 5;

/** Both follow from a tool's id, so the audit can tell whether it still has its own. */
export const kilosOf = (id: string): number => (id.length % 3) + 1;
export const levelOf = (id: string): number => Number(id.replace(".", "")) + 1;

/** What a client of the release calls to make a tool. */
export const forgeOf = (release: Release): string => (release < 3 ? "forge" : "craft");

function toGrams(state: Record<string, unknown>): void {
  for (const tool of state.tools as { weight: number }[]) tool.weight *= 1000;
}

function workshopOf(release: Release): Entity {
  const fields = { id: t.string(), release: t.uint8(), weight: t.int32() };
  const tools = t.array(schema(release > 1 ? { level: t.int32(), ...fields } : fields, "Tool"));
  const receive = (release < 3 ? "receive" : "credit") as "receive";
  const base = defineEntity("workshop", {
    key: "player",
    state: schema({ gold: t.int32().default(START_GOLD), ledger: t.array("string"), tools }, "Workshop"),
    ...(release === 3 && {
      version: 2,
      migrations: { 2: toGrams },
      commandMigrations: { 2: { forge: "craft", receive: "credit" } },
    }),
    commands(command) {
      // Each of these moves the tools about, which is where old rules would mix up their levels.
      const credit = command({
        serverOnly: true,
        args: Amount,
        run: ({ state }, { id, amount }) => (state.tools.reverse(), book(state, receiptOf(id), amount)),
      });
      const forge = command({
        args: Id,
        run({ state }, { id }) {
          const weight = kilosOf(id) * (release < 3 ? 1 : 1000);
          state.tools.unshift({ id, release, weight, ...(release > 1 && { level: levelOf(id) }) });
          if (state.tools.length > KEPT_TOOLS) state.tools.splice(2, 1);
          return book(state, id, 0);
        },
      });
      const takeBack = command({
        serverOnly: true,
        args: Amount,
        run: ({ state }, { id, amount }) => book(state, refundOf(id), amount),
      });
      const named = { [forgeOf(release)]: forge, [receive]: credit, ...(release > 1 && { thank: credit }) };
      return { ...(named as { receive: typeof credit; thank?: typeof credit }), takeBack } as {
        [Name in "receive" | "thank" | "takeBack"]: typeof credit;
      };
    },
  });
  return base.extend({
    commands: (command) => ({
      gift: command({
        args: Trade,
        run({ state, send }, { id, to, amount }) {
          send(base.ref(to).bind(receive, { id, amount }));
          return book(state, id, -amount);
        },
      }),
      /** By a reminder, so that it is still pending when the rules change. */
      pledge: command({
        args: Trade.extend({ after: z.int() }),
        run({ state, remind }, { id, to, amount, after }) {
          remind(id, { after }, base.ref(to).bind(receive, { id, amount }));
          return book(state, id, -amount);
        },
      }),
      pay: command({
        mode: "server",
        args: Trade,
        uses: (_context, { to }) => ({ payee: base.ref(to) }),
        run({ state, others }, { id, amount }) {
          others.payee.commands[receive]({ id, amount });
          return book(state, id, -amount);
        },
      }),
      ...(release > 1 && {
        tip: command({
          args: Trade,
          run({ state, send, key }, { id, to, amount }) {
            const onRefused = base.ref(key).bind("takeBack", { id, amount });
            send(base.ref(to).bind("thank", { id, amount }), undefined, { onRefused });
            return book(state, id, -amount);
          },
        }),
      }),
    }),
  });
}

export function gameOf(release: Release): Game {
  return defineGame({ name: "bazaar", version: release, profile, entities: [table, workshopOf(release)] });
}
