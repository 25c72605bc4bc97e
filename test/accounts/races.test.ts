/** Several processes on one store, whose calls interleave as a seed decides and which die at any call. */
import assert from "node:assert/strict";
import seedrandom from "seedrandom";
import { Accounts } from "../../server/accounts/accounts.ts";
import { guestId, jwtSigner, sha256 } from "../../server/auth/crypto.ts";
import { Runtime } from "../../server/runtime/runtime.ts";
import { memoryStore } from "../../server/stores/memory.ts";
import { isMetaroomError } from "../../shared/errors.ts";
import { as, backend, game, SECRET } from "./setup.ts";

const log = { debug() {}, info() {}, warn() {}, error() {} };
const signer = jwtSigner(SECRET);
const DEATH = new Error("The process has died.");
const NAMES = ["ann", "bob", "cy"];

function accountsOn(store, more = {}) {
  const options = { backend, signer, digest: sha256, guestId: (key) => guestId("purse", key), game: "purse" };
  return new Accounts(new Runtime({ game, store, log }), { ...options, seconds: 1000, ...more });
}

/** The store, with `around` in front of each call. */
const wrapped = (store, around) =>
  new Proxy(store, {
    get: (_, name) =>
      typeof store[name] === "function" ? (...args) => around(() => store[name](...args)) : store[name],
  });

async function episode(seed: number, seen: Set<string>) {
  const random = seedrandom(String(seed));
  const pick = (items) => items[Math.floor(random() * items.length)];
  const pause = async () => {
    for (let turns = random() ** 3 * 200; turns > 0; turns--) await null;
  };
  const store = memoryStore();
  const calm = accountsOn(store);
  /** Each operation runs on a process of its own. A write that it had sent may land after its death. */
  const late = [];
  function mortal() {
    let isDead = false;
    return accountsOn(
      wrapped(store, async (call) => {
        if (isDead) throw DEATH;
        const result = pause().then(call);
        if (!(isDead = random() < 0.02)) return result.finally(pause);
        late.push(result);
        throw DEATH;
      }),
    );
  }

  const grants = await Promise.all(
    [0, 1, 2].map((n) => calm.logIn("guest", { deviceKey: `the key of guest ${n}` }, "")),
  );
  const players = new Set(grants.map(({ playerId }) => playerId));
  /** What callers were told: whose each login is, and which keys each code has let in. */
  const told = [];
  const [unlinked, redeemers] = [new Set(), new Map()];
  const act = async (grant, route, body = {}) =>
    mortal().act(route, await calm.tokens.identify(grant.token), body);
  let keys = 0;
  const operations = {
    async link(grant, name) {
      await act(grant, "link", as(name));
      told.push([name, grant.playerId]);
    },
    async logIn(_grant, name) {
      const grant = await mortal().logIn("provider", as(name), "");
      grants.push(grant);
      players.add(grant.playerId);
      told.push([name, grant.playerId]);
    },
    async unlink(grant) {
      const { id, subject } = pick((await act(grant, "list")).logins);
      unlinked.add(`${subject} ${grant.playerId}`);
      await act(grant, "unlink", { login: id });
    },
    async transfer(grant) {
      const { code: transferCode } = await act(grant, "transfer-code");
      const redeem = async (deviceKey) => {
        const { playerId } = await mortal().logIn("transfer", { transferCode, deviceKey }, deviceKey);
        redeemers.set(transferCode, [...(redeemers.get(transferCode) ?? []), playerId]);
      };
      await Promise.allSettled([0, 1].map(() => redeem(`the key of device ${keys++}`)));
      if (redeemers.has(transferCode)) assert.deepEqual(redeemers.get(transferCode), [grant.playerId]);
    },
    signOut: async (grant) => void grants.push(await act(grant, "sign-out-everywhere")),
  };
  const kinds = ["link", "link", "link", "logIn", "unlink", "unlink", "unlink", "transfer", "signOut"];
  const client = async () => {
    for (let step = 0; step < 5; step++) {
      const kind = pick(kinds);
      const outcome = await operations[kind](pick(grants), pick(NAMES)).catch((error) => {
        if (error !== DEATH && !isMetaroomError(error)) throw error;
        return error.code ?? "died";
      });
      seen.add(`${kind} ${outcome ?? "done"}`);
    }
  };
  await Promise.all(Array.from({ length: 6 }, client));
  await Promise.all(late);

  const listed = new Map();
  for (const player of players) {
    const logins = await calm.book.list(player);
    const { key } = await calm.book.read(player);
    const isUnchangedGuest = !key && grants.slice(0, 3).some(({ playerId }) => playerId === player);
    assert.ok(logins.length > 0 || isUnchangedGuest, "A player has no login left");
    for (const login of logins) {
      assert.equal(
        (await calm.book.logins.ownerOf(login))?.playerId,
        player,
        "A listed login leads elsewhere",
      );
      if (login.provider === "studio") listed.set(login.subject, player);
    }
  }
  for (const [name, player] of told)
    assert.ok(listed.get(name) === player || unlinked.has(`${name} ${player}`), "A confirmed login was lost");
  for (const name of NAMES) {
    const { playerId } = await calm.logIn("provider", as(name), "");
    assert.equal(
      players.has(playerId) ? playerId : undefined,
      listed.get(name),
      "A login leads to a player who lacks it",
    );
  }
}

describe("accounts under races and crashes @slow", function () {
  this.timeout(180_000);
  it("keep each login with one player, each player with a login, and each code to one device", async () => {
    const seen = new Set<string>();
    for (let seed = 1; seed <= Number(process.env.ACCOUNT_SEEDS ?? 80); seed++)
      await episode(seed, seen).catch((cause) => assert.fail(`Seed ${seed}: ${cause.stack}`));
    const expected = [
      "link LOGIN_TAKEN",
      "link SIGNED_OUT",
      "link died",
      "logIn died",
      "unlink LAST_LOGIN",
      "unlink done",
      "transfer done",
      "signOut done",
    ];
    assert.deepEqual(
      expected.filter((outcome) => !seen.has(outcome)),
      [],
    );
  });
});

describe("the cost of accounts", () => {
  it("is one read for a guest's login, and none for a good token unless it is older than all kept revocations", async () => {
    const store = memoryStore();
    let calls = 0;
    const accounts = accountsOn(
      wrapped(store, (call) => (calls++, call())),
      { revocationsKept: 3 },
    );
    const costOf = async (work) => {
      calls = 0;
      return [
        await work().then(
          () => "ok",
          ({ code }) => code,
        ),
        calls,
      ];
    };
    const logIn = (name) => accounts.logIn("guest", { deviceKey: `the device key of ${name}` }, "");
    assert.deepEqual(await costOf(() => logIn("ann")), ["ok", 1]);
    const [ann, bob] = [await logIn("ann"), await logIn("bob")];
    const verify = ({ token }) => costOf(() => accounts.tokens.verify(token));
    await accounts.book.signOut(ann.playerId);
    // A refusal takes one read, which tells an erasure from a sign-out.
    assert.deepEqual(
      [await verify(ann), await verify(bob)],
      [
        ["SIGNED_OUT", 1],
        ["ok", 0],
      ],
    );

    for (const other of ["cy", "di", "ed"]) await accounts.book.signOut(other);
    assert.equal((await store.listNotes("revocation")).length, 3);
    assert.deepEqual(
      [await verify(ann), await verify(bob)],
      [
        ["SIGNED_OUT", 2],
        ["ok", 1],
      ],
    );
    assert.deepEqual(await verify(await logIn("ann")), ["ok", 0]);
  });
});
