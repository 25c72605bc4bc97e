import assert from "node:assert/strict";
import { join } from "node:path";
import { startLocal } from "metaroom/local";
import { createWorld } from "metaroom/testing";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { as, backend, game, namesOf } from "./setup.ts";

const [MINUTE, DAY] = [60_000, 86_400_000];
const quiet = { debug() {}, info() {}, warn() {}, error() {} };

describe("accounts in the test world", () => {
  async function create(options = {}) {
    const world = await createWorld(game, { backend, log: quiet, ...options });
    afterTest(() => world.close());
    return world;
  }

  it("give a login to one of those who race for it, and keep the last of two that are unlinked at once", async () => {
    const world = await create();
    const guests = await Promise.all([1, 2, 3, 4].map(() => world.join()));
    const links = await Promise.allSettled(guests.map(({ account }) => account.link("studio", "ticket:ann")));
    assert.deepEqual(
      links.flatMap(({ reason }) => reason?.code ?? []),
      Array(3).fill("LOGIN_TAKEN"),
    );
    const { account, playerId } = guests[links.findIndex(({ value }) => value)];
    await world.restart();
    assert.equal((await world.connect(as("ann"))).playerId, playerId);
    const unlinks = await Promise.allSettled([account.unlink("device"), account.unlink("studio")]);
    assert.deepEqual(
      unlinks.flatMap(({ reason }) => reason?.code ?? []),
      ["LAST_LOGIN"],
    );
  });

  it("keep a sign-out through a restart", async () => {
    const world = await create();
    const [phone, laptop] = [await world.connect(as("ann")), await world.connect(as("ann"))];
    laptop.on("error", () => {});
    laptop.network.offline = true;
    await phone.account.signOutEverywhere();
    await world.restart();
    laptop.network.offline = false;
    await world.settle();
    assert.deepEqual([phone.status, laptop.status], ["online", "closed"]);
    await assert.rejects(laptop.account.list(), { code: "SIGNED_OUT" });
  });

  it("renew a token for weeks without the provider, and ask it again after a month away", async () => {
    const world = await create();
    let asked = 0;
    const session = await world.connect({ provider: "studio", credentials: () => (asked++, "ticket:ann") });
    const earnAfter = async (ms: number) => {
      await world.advance(ms);
      world.drop(session);
      return session.profile.commands.earn(1);
    };
    assert.deepEqual([await earnAfter(20 * DAY), await earnAfter(20 * DAY), asked], [1, 2, 1]);
    const { refreshToken } = session.account;
    assert.deepEqual([await earnAfter(32 * DAY), asked], [3, 2]);
    await assert.rejects(world.connect({ refreshToken }), { code: "UNAUTHORIZED" });
  });

  it("let a code expire after ten minutes", async () => {
    const world = await create();
    const { code, expiresAt } = await (await world.join()).account.createTransferCode();
    assert.equal(expiresAt, world.now + 10 * MINUTE);
    await world.advance(10 * MINUTE);
    await assert.rejects(world.connect({ transferCode: code }), { code: "INVALID_CODE" });
  });

  it("refuse even the right code after ten wrong ones, until the period is over", async () => {
    const world = await create();
    const { account, playerId } = await world.join();
    const redeem = (transferCode) =>
      world.connect({ transferCode }).then(
        ({ playerId }) => playerId,
        ({ code }) => code,
      );
    for (let moves = 0; moves < 11; moves++)
      assert.equal(await redeem((await account.createTransferCode()).code), playerId);
    assert.deepEqual(
      [await redeem(""), await redeem("UUUU-UUUU-UUUU"), await redeem(7)],
      ["INVALID_CODE", "INVALID_CODE", "INVALID_ARGS"],
    );
    await world.advance(5 * MINUTE);
    const { code } = await account.createTransferCode();
    for (let guess = 0; guess < 10; guess++)
      assert.equal(await redeem(`AAAA-AAAA-AAA${guess}`), "INVALID_CODE");
    assert.equal(await redeem(code), "TOO_MANY_GUESSES");
    await world.advance(5 * MINUTE);
    assert.equal(await redeem(code), playerId);
  });

  it("give up on a provider that never answers", async () => {
    const world = await create({ backend: { providers: { studio: () => new Promise(() => {}) } } });
    const { account } = await world.join();
    const failing = assert.rejects(account.link("studio", ""), {
      code: "UNAVAILABLE",
      message: /"studio" did not/,
    });
    await world.advance(20_000);
    await failing;
    assert.deepEqual(namesOf(await account.list()), ["device"]);
  });
});

describe("accounts in the local engine", () => {
  it("are kept in the save", async () => {
    const options = { backend, save: { file: join(tempDir(), "save") } };
    const first = await startLocal(game, options);
    const { account, playerId } = await first.connect();
    await account.link("studio", "ticket:ann");
    await account.replaceDeviceKey("the next key of the player");
    await first.close();

    const second = await startLocal(game, options);
    afterTest(() => second.close());
    for (const login of [as("ann"), { deviceKey: "the next key of the player" }])
      assert.equal((await second.connect(login)).playerId, playerId);
    await assert.rejects(second.connect(), { code: "SIGNED_OUT" });
    const other = await second.connect({ deviceKey: "the key of another player" });
    await assert.rejects(other.account.link("studio", "ticket:ann"), { code: "LOGIN_TAKEN" });
  });
});
