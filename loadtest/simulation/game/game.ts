/** A game of accounts that uses every way of moving gold. All its entity types have the same state and commands. */
import { schema, t } from "@colyseus/schema";
import { actions, defineEntity, defineGame, isCommandValue, services } from "metaroom";
import type { ActionContext, CommandValue, StateOf } from "metaroom";
import { z } from "zod";
import { append, type Entry } from "./book.ts";

export const START_GOLD = 200;
/** How often a plan's repeating reminder fires before it cancels itself. */
export const TICKS = 3;
/** The vault that a `forward` passes its gold on to. */
export const TREASURY = "treasury";
/** The message of the one exception that the rules throw on purpose. */
export const BAD_MOOD = "This account is in a bad mood.";

export interface Actions {
  ship(order: { id: string; amount: number }, context: ActionContext): Promise<{ receipt: string }>;
}

export interface Services {
  inspect(id: string): Promise<void>;
}

const Account = schema(
  {
    gold: t.int32().default(START_GOLD),
    /** The number of the latest line in the book, and the id of its call. The operator's index is on `call`. */
    line: t.uint32(),
    call: t.string(),
    /** Whether gold that arrives is taken, rejected, or met with an exception. */
    mood: t.string().default("takes"),
    /** The ticks that each plan has left. */
    plans: t.map("uint8"),
  },
  "Account",
);

export type AccountState = StateOf<typeof Account>;

const Call = z.object({ id: z.string() });
const Sum = Call.extend({ amount: z.int() });
const Target = z.object({ type: z.enum(["profile", "guild", "vault", "hall"]), key: z.string() });
const Transfer = Sum.extend({ to: Target });
const Trade = Transfer.extend({ thanks: z.boolean() });
const Post = Transfer.extend({ via: z.enum(["receive", "inspect", "forward"]), refund: z.boolean() });

export type Target = z.infer<typeof Target>;

interface Books {
  readonly state: AccountState;
  readonly reject: (code: string) => never;
}

/** Gives the number of the new line. That is each command's result, so an answer names the run that it is from. */
function book({ state, reject }: Books, entry: Entry): number {
  if (state.gold + entry.amount < 0) reject("TOO_POOR");
  state.gold += entry.amount;
  state.call = entry.id;
  return (state.line = append(state.line, entry));
}

function accept(context: Books, entry: Entry): number {
  if (context.state.mood === "rejects") context.reject("NOT_NOW");
  if (context.state.mood === "throws") throw new Error(BAD_MOOD);
  return book(context, entry);
}

/** The commands that messages, reminders and other entities call. */
function receiver(name: string, options: { access?: "open"; createdBy?: "server"; init?: () => void }) {
  return defineEntity(name, {
    ...options,
    state: Account,
    actions: actions<Actions>(),
    services: services<Services>(),
    commands: (command) => ({
      receive: command({
        serverOnly: true,
        args: Sum,
        run: (context, sum) => accept(context, { ...sum, kind: "receive", at: context.now }),
      }),
      inspect: command({
        serverOnly: true,
        mode: "server",
        args: Sum,
        run(context, sum) {
          context.services.inspect(sum.id);
          return accept(context, { ...sum, kind: "receive", at: context.now });
        },
      }),
      refund: command({
        serverOnly: true,
        args: Sum.extend({ code: z.string() }),
        run: (context, { code, ...sum }) => accept(context, { ...sum, kind: "refund", detail: code }),
      }),
      shipped: command({
        serverOnly: true,
        args: Call.extend({ receipt: z.string() }),
        run: (context, { id, receipt }) =>
          accept(context, { id, kind: "shipped", amount: 0, detail: receipt }),
      }),
      tick: command({
        serverOnly: true,
        args: Call,
        run(context, { id }) {
          const { plans } = context.state;
          const left = plans.get(id) ?? context.reject("NO_PLAN");
          if (left > 1) plans.set(id, left - 1);
          else if (plans.delete(id)) context.cancelReminder(id);
          return book(context, { id, kind: "tick", amount: 0, at: context.now });
        },
      }),
      chore: command({
        mode: "server",
        args: Call,
        run: (context, { id }) =>
          book(context, { id, kind: "chore", amount: 0, at: context.now, detail: context.playerId }),
      }),
    }),
  });
}

const receivers = {
  profile: receiver("profile", {}),
  guild: receiver("guild", { access: "open" }),
  vault: receiver("vault", { createdBy: "server", init() {} }),
  hall: receiver("hall", { access: "open" }),
};

const receiverAt = ({ type, key }: Target) => receivers[type].ref(key);

/** Adds what `uses` calls. It may send a message of its own, which has to be stored with the transaction. */
function partner(type: Target["type"]) {
  return receivers[type].extend({
    commands: (command) => ({
      take: command({
        serverOnly: true,
        args: Sum.extend({ thank: Target.optional() }),
        run(context, { thank, ...sum }) {
          accept(context, { ...sum, kind: "take" });
          if (!thank) return;
          const thanks = { id: `${sum.id}-thanks`, amount: 0 };
          context.send(receiverAt(thank).bind("receive", thanks));
          book(context, { ...thanks, kind: "send", to: `${thank.type}:${thank.key}` });
        },
      }),
    }),
  });
}

const partners = {
  profile: partner("profile"),
  guild: partner("guild"),
  vault: partner("vault"),
  hall: partner("hall"),
};

const partnerAt = ({ type, key }: Target) => partners[type].ref(key);

/** Adds the commands that players and server code call. */
function account(type: Target["type"]) {
  const own = (key: string) => receiverAt({ type, key });
  const posted = (key: string, { id, amount, to, via, refund }: z.infer<typeof Post>) => ({
    // `forward` is declared below, so its type is not known here. It takes the same arguments.
    message: { ...receiverAt(to).bind("receive", { id, amount }), name: via } as CommandValue<void>,
    options: { onRefused: refund ? own(key).bind("refund", { id, amount }) : undefined },
    entry: { id, amount: -amount, to: `${to.type}:${to.key}` },
  });
  return partners[type].extend({
    commands: (command) => ({
      work: command({
        args: Call,
        run: (context, { id }) => book(context, { id, kind: "work", amount: context.random.int(1, 9) }),
      }),
      dig: command({
        mode: "server",
        args: Call,
        run: (context, { id }) =>
          book(context, { id, kind: "work", amount: context.serverRandom.int(1, 30) }),
      }),
      setMood: command({
        serverOnly: true,
        args: Call.extend({ mood: z.string() }),
        run(context, { id, mood }) {
          context.state.mood = mood;
          return book(context, { id, kind: "mood", amount: 0 });
        },
      }),
      trade: command({
        mode: "crossOptimistic",
        args: Trade,
        uses: (_context, { to }) => ({ payee: partnerAt(to) }),
        run(context, { id, amount, thanks }) {
          context.others.payee.commands.take({
            id,
            amount,
            ...(thanks && { thank: { type, key: context.key } }),
          });
          return book(context, { id, kind: "trade", amount: -amount });
        },
      }),
      pay: command({
        mode: "server",
        args: Transfer,
        uses: (_context, { to }) => ({ payee: partnerAt(to) }),
        run(context, { id, amount }) {
          context.others.payee.commands.take({ id, amount });
          return book(context, { id, kind: "trade", amount: -amount });
        },
      }),
      forward: command({
        serverOnly: true,
        mode: "server",
        args: Sum,
        uses: () => ({ treasury: partners.vault.ref(TREASURY) }),
        run(context, { id, amount }) {
          accept(context, { id, kind: "receive", amount, at: context.now });
          context.others.treasury.commands.take({ id, amount });
          return book(context, { id, kind: "forward", amount: -amount });
        },
      }),
      gift: command({
        args: Post,
        run(context, post) {
          const { message, options, entry } = posted(context.key, post);
          context.send(message, undefined, options);
          return book(context, { ...entry, kind: "send" });
        },
      }),
      giftLater: command({
        args: Post.extend({ after: z.int() }),
        run(context, post) {
          const { message, options, entry } = posted(context.key, post);
          context.remind(post.id, { after: post.after }, message, undefined, options);
          return book(context, { ...entry, kind: "remind" });
        },
      }),
      order: command({
        args: Sum.extend({ refund: z.boolean() }),
        run(context, { id, amount, refund }) {
          const me = own(context.key);
          const onFail = refund ? me.bind("refund", { id, amount }) : undefined;
          context.actions.ship({ id, amount }, { onDone: me.bind("shipped", { id }), onFail });
          return book(context, { id, kind: "order", amount: -amount });
        },
      }),
      plan: command({
        args: Call.extend({ every: z.int() }),
        run(context, { id, every }) {
          context.state.plans.set(id, TICKS);
          context.remind(id, { every }, own(context.key).bind("tick", { id }));
          return book(context, { id, kind: "plan", amount: 0 });
        },
      }),
      /** `chore` comes from the client, so it runs with that player's rights. */
      delegate: command({
        args: Call.extend({ after: z.int(), chore: z.custom<CommandValue>(isCommandValue) }),
        run(context, { id, after, chore }) {
          context.remind(id, { after }, chore);
          return book(context, { id, kind: "delegate", amount: 0 });
        },
      }),
    }),
  });
}

export const accounts = {
  profile: account("profile"),
  guild: account("guild"),
  vault: account("vault"),
  hall: account("hall"),
};

export type Account = typeof accounts.profile;

export const game = defineGame({
  name: "accounts",
  profile: accounts.profile,
  entities: [accounts.guild, accounts.vault, accounts.hall],
});
