import assert from "node:assert/strict";
import { mix } from "../../shared/state/hash.ts";
import { logIn, post, rawClient } from "../support/raw-client.ts";
import { ANNS, openVault, SECRETS, vault } from "./vault.ts";

const ALL = [...ANNS, ...SECRETS];
const lastAnswer = ({ tap }) =>
  tap
    .decoded(vault)
    .flatMap((frame) => frame[5] ?? [])
    .at(-1);

async function watchedVault(options?) {
  const opened = await openVault(options);
  await opened.fill();
  await opened.server.entity(vault.ref("other")).commands.set({ code: "SECRET-code" });
  await Promise.all([opened.ann.watch(), opened.bob.watch()]);
  return opened;
}

describe("commands on hidden fields", () => {
  it("are predicted on the caller's own, and wait for the server on any other", async () => {
    const { ann, bob } = await watchedVault();
    const written = ann.view.commands.write("mine");
    assert.equal(ann.view.state.one.note, "mine");
    const guessed = bob.view.commands.guess("SECRET-code");
    const caught = bob.view.commands.guessQuietly();
    assert.equal(bob.view.state.count, 0);
    assert.equal(await guessed, 100);
    await Promise.all([written, caught]);
    assert.deepEqual([bob.view.state.count, bob.errors], ["SECRET-code".length, []]);
  });

  it("cannot be vetoed with a wrong hash, as a predictable command can", async () => {
    const { server, stored } = await watchedVault();
    const client = await rawClient(server.url, await logIn(server.url), { type: "vault", key: "v" });
    const withWrongHash = (name, args?) => {
      const before = mix(client.frames[0][6].config.id, client.frames.at(-1)[2]);
      return client.command(name, args, Date.now(), before, 12345);
    };
    assert.equal((await withWrongHash("bump")).error.code, "DESYNC");
    assert.deepEqual(await withWrongHash("guess", "wrong"), { result: 1 });
    const { result, error } = await withWrongHash("roll");
    assert.deepEqual([error, (await stored.read()).count], [undefined, result]);
  });

  it("give a result to the caller alone, and an event to its addressee alone", async () => {
    const { ann, bob, settle } = await watchedVault();
    const heard = [];
    for (const { view, id } of [ann, bob]) view.on("whisper", (note) => heard.push([id, note]));
    assert.equal(await ann.view.commands.peek(), "ANN-one-note");
    await ann.view.commands.whisper();
    await bob.view.commands.whisper();
    await settle(ann, bob);
    assert.deepEqual(heard, [
      [ann.id, "ANN-one-note"],
      [ann.id, "ANN-one-note"],
    ]);
    assert.deepEqual(bob.found([...ALL, "whisper"]), []);
  });

  it("hand out the whole state without what its reader may not see", async () => {
    const { server, ann, bob, settle } = await watchedVault();
    const { token } = await logIn(server.url);
    const { result } = await post(`${server.url}/query`, { type: "vault", key: "v", name: "whole" }, token);
    assert.deepEqual(result.one, { owner: ann.id, label: "label-one" });
    assert.equal((await ann.view.commands.whole()).one.note, "ANN-one-note");
    assert.deepEqual(
      (await bob.view.commands.whole()).row.map(({ note }) => note),
      [undefined, "BOB-note"],
    );
    const heard = [];
    bob.view.on("whole", ({ state }) => heard.push(state.row.map(({ note }) => note)));
    await ann.view.commands.announce();
    await ann.view.commands.announce(bob.id);
    await bob.view.commands.announce(ann.id);
    await settle(ann, bob);
    assert.deepEqual(heard, [
      [undefined, undefined],
      [undefined, "BOB-note"],
    ]);
    assert.deepEqual([bob.found(ALL), ann.found([...SECRETS, "BOB-note"])], [[], []]);
  });

  it("send no replay record of draws or reads that the caller may not see", async () => {
    const { ann, bob, settle } = await watchedVault();
    await bob.view.commands.roll();
    assert.equal(lastAnswer(bob)[2].replay.record.length > 0, true);
    for (const name of ["rollCode", "rollBox", "rollTo", "readOther"]) {
      await bob.view.commands[name](name === "rollTo" ? ann.id : undefined);
      assert.equal(lastAnswer(bob)[2], undefined, name);
    }
    await settle(ann, bob);
    assert.deepEqual(
      [bob.found([...ALL, "rolled"]), ann.found(["replay", "rolled"]), bob.errors],
      [[], [], []],
    );
  });

  for (const development of [true, false]) {
    it(`quote nothing in an error, in ${development ? "development" : "production"}`, async () => {
      const { stored, bob } = await watchedVault({ development });
      const failures = { crash: "COMMAND_FAILED", misfit: "INVALID_STATE", misfitOther: "INVALID_STATE" };
      for (const [name, code] of Object.entries(failures)) {
        await assert.rejects(stored.commands[name](), /SECRET-code/);
        await assert.rejects(bob.view.commands[name](), { code });
      }
      await assert.rejects(bob.session.entity(vault.ref("v")).queries.crash(), { code: "COMMAND_FAILED" });
      assert.deepEqual(bob.found(ALL), []);
    });
  }

  it("explain a desync with the writes that the caller may see", async () => {
    const { ann, bob, settle } = await watchedVault();
    await assert.rejects(ann.view.commands.drifting(), { code: "DESYNC", message: /"count"/ });
    await settle(ann, bob);
    assert.deepEqual(ann.found(["drifted", "someone", "SECRET"]), ["drifted", "someone"]);
    assert.deepEqual(bob.found(["drifted", "someone", "SECRET"]), []);
  });

  it("leave a query that reads one to the server, which sends the result alone", async () => {
    const { bob } = await watchedVault();
    assert.equal(bob.view.queries.count(), 0);
    assert.throws(() => bob.view.queries.codeLength(), { code: "HIDDEN" });
    assert.equal(await bob.session.entity(vault.ref("v")).queries.codeLength(), "SECRET-code".length);
    const answer = '{"result":11,"metaroom":true}';
    assert.deepEqual(bob.found([...ALL, answer]), [answer]);
  });

  it("keep a stored answer from another player who gives the same client name", async () => {
    const { server, stored } = await watchedVault();
    const [owner, other] = [await logIn(server.url), await logIn(server.url)];
    await stored.commands.set({ one: { owner: owner.playerId, note: "the owner's" } });
    const hello = { type: "vault", key: "v", client: "same" };
    assert.deepEqual(await (await rawClient(server.url, owner, hello)).command("peek"), {
      result: "the owner's",
    });
    const second = await rawClient(server.url, other, hello);
    assert.deepEqual(await second.command("bump"), { result: 1 });
  });
});
