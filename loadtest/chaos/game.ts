/** A trading game in which every change leaves a line in a ledger, so that each can be counted afterwards. */
import { schema, t } from "@colyseus/schema";
import { actions, defineEntity, defineGame, type ActionContext } from "metaroom";
import { z } from "zod";

export const START_GOLD = 1000;
/** A table pays this to whoever makes every fifth move. */
const PRIZE = 7;

export const Id = z.object({ id: z.string().max(40) });
export const Amount = Id.extend({ amount: z.number().int().min(1) });
export const Trade = Amount.extend({ to: z.string() });

/** The code with which the provider's refusal reaches the game. */
export const REFUSED = "OUT_OF_STOCK";

/** What the provider is asked for. `id` is that of the command which placed the order. */
export interface Order {
  readonly id: string;
  readonly price: number;
}

export interface Actions {
  ship(order: Order, context: ActionContext): Promise<{ parcel: string }>;
}

const Account = schema({ gold: t.int32().default(START_GOLD), ledger: t.array("string") }, "Account");

export const lineOf = (id: string, amount: number, note?: string): string =>
  note === undefined ? `${id} ${amount}` : `${id} ${amount} ${note}`;

/** The id under which the other side books a trade or a prize. */
export const receiptOf = (id: string): string => `for:${id}`;

/** The id under which a sender books an offer that was refused. */
export const refundOf = (id: string): string => `back:${id}`;

/** The id under which an order's `onDone` books its parcel. */
export const doneOf = (id: string): string => `done:${id}`;

/** The id under which an order's `onFail` books its code. */
export const failureOf = (id: string): string => `failed:${id}`;

export function book(
  state: { gold: number; ledger: string[] },
  id: string,
  amount: number,
  note?: string,
): number {
  state.gold += amount;
  state.ledger.push(lineOf(id, amount, note));
  return amount;
}

const account = defineEntity("profile", {
  state: Account,
  actions: actions<Actions>(),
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
    // Its answer changes with the state, which exposes an offer that is run again after it was refused.
    consider: command({
      serverOnly: true,
      args: Amount,
      run({ state, reject }, { id, amount }) {
        if (state.ledger.length % 3 === 0) reject("NO_THANKS");
        book(state, receiptOf(id), amount);
      },
    }),
    takeBack: command({
      serverOnly: true,
      args: Amount,
      run: ({ state }, { id, amount }) => book(state, refundOf(id), amount),
    }),
    shipped: command({
      serverOnly: true,
      args: Id.extend({ parcel: z.string() }),
      run: ({ state }, { id, parcel }) => book(state, doneOf(id), 0, parcel),
    }),
    // Only a refusal is refunded. After any other failure the provider may have shipped.
    notShipped: command({
      serverOnly: true,
      args: Amount.extend({ code: z.string() }),
      run: ({ state }, { id, amount, code }) =>
        book(state, failureOf(id), code === REFUSED ? amount : 0, code),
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
    /** By a message that the receiver may refuse. */
    offer: command({
      args: Trade,
      run({ state, send, key, reject }, { id, to, amount }) {
        const onRefused = account.ref(key).bind("takeBack", { id, amount });
        send(account.ref(to).bind("consider", { id, amount }), undefined, { onRefused });
        if (state.gold < amount) reject("TOO_POOR");
        return book(state, id, -amount);
      },
    }),
    /** From the provider, by an action. One that has no `onFail` and fails becomes a dead letter. */
    order: command({
      mode: "server",
      args: Amount.extend({ hasOnFail: z.boolean() }),
      run({ state, actions, key, serverRandom, reject }, { id, amount, hasOnFail }) {
        // Two runs differ in price, which exposes an action that was started by a run that was not stored.
        const price = amount + serverRandom.int(0, 50);
        const me = account.ref(key);
        const onFail = hasOnFail ? me.bind("notShipped", { id, amount: price }) : undefined;
        actions.ship({ id, price }, { onDone: me.bind("shipped", { id }), onFail });
        if (state.gold < price) reject("TOO_POOR");
        return book(state, id, -price);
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
