/** A trading game in which every change leaves a line in a ledger, so that each can be counted afterwards. */
import { schema, t } from "@colyseus/schema";
import { defineEntity, defineGame } from "metaroom";
import { z } from "zod";

export const START_GOLD = 1000;
/** A table pays this to whoever makes every fifth move. */
const PRIZE = 7;

const Id = z.object({ id: z.string().max(40) });
const Amount = Id.extend({ amount: z.number().int().min(1) });
const Trade = Amount.extend({ to: z.string() });

const Account = schema({ gold: t.int32().default(START_GOLD), ledger: t.array("string") }, "Account");

export const lineOf = (id: string, amount: number): string => `${id} ${amount}`;

/** The id under which the other side books a trade or a prize. */
export const receiptOf = (id: string): string => `for:${id}`;

function book(state: { gold: number; ledger: string[] }, id: string, amount: number): number {
  state.gold += amount;
  state.ledger.push(lineOf(id, amount));
  return amount;
}

const account = defineEntity("profile", {
  state: Account,
  commands: (command) => ({
    work: command({ args: Id, run: ({ state, random }, { id }) => book(state, id, random.int(1, 6)) }),
    // Two runs of this differ, which exposes a write by a former owner.
    dig: command({
      mode: "server",
      args: Id,
      run: ({ state, serverRandom }, { id }) => book(state, id, serverRandom.int(1, 100)),
    }),
    receive: command({
      serverOnly: true,
      args: Amount,
      run: ({ state }, { id, amount }) => book(state, receiptOf(id), amount),
    }),
  }),
});

export const profile = account.extend({
  commands: (command) => ({
    /** By a message. */
    gift: command({
      args: Trade,
      run({ state, send, reject }, { id, to, amount }) {
        if (state.gold < amount) reject("TOO_POOR");
        send(account.ref(to).bind("receive", { id, amount }));
        return book(state, id, -amount);
      },
    }),
    /** By a transaction. */
    pay: command({
      mode: "server",
      args: Trade,
      uses: (_context, { to }) => ({ payee: account.ref(to) }),
      run({ state, others, reject }, { id, amount }) {
        others.payee.commands.receive({ id, amount });
        if (state.gold < amount) reject("TOO_POOR");
        return book(state, id, -amount);
      },
    }),
  }),
});

export const table = defineEntity("table", {
  state: Account,
  access: "open",
  commands: (command) => ({
    play: command({
      args: Id,
      run({ state, send, playerId }, { id }) {
        if (state.ledger.length % 5 < 4) return book(state, id, 0);
        send(account.ref(playerId).bind("receive", { id, amount: PRIZE }));
        return book(state, id, -PRIZE);
      },
    }),
  }),
});

export default defineGame({ name: "bazaar", profile, entities: [table] });
