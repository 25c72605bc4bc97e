import assert from "node:assert/strict";
import { postGame } from "../../entities/fixtures/post.ts";
import { HOUR, skipTime } from "../../support/clocks.ts";
import { serve } from "../../support/server.ts";
import { inStore } from "../../support/stored.ts";
import { onEachStore } from "../../support/stores.ts";
import { until } from "../../support/until.ts";
import { api, attempt, LOGIN, PASSWORD, play } from "./setup.ts";

const { game, profile, office, mailbox } = postGame({ delay: HOUR });

onEachStore(
  "An operator",
  (mongoUri) => {
    let server, where, ann, bob;
    const letters = async (query = "") => (await api(server, `GET dead-letters${query}`)).found;
    const awaitLetters = (count) => until(() => letters().then((found) => found.length === count && found));
    const stateOf = (key) => server.entity(profile.ref(key)).read();
    const anHourLater = () => server.restart({}, () => skipTime(HOUR));
    /** Resolves once the office has fired its reminders and knows what came of them. */
    const officeIsDone = () =>
      until(async () => (await api(server, "GET entities/office/main")).document.wakeAt === undefined);
    const everything = () =>
      inStore({ game: "post", dataDir: server.dataDir, ...where }, async (store) => {
        let text = "";
        for await (const item of store.dump())
          text += JSON.stringify({ ...item, document: { ...item.document, history: "" } });
        return text;
      });

    beforeEach(async () => {
      where = { mongoUri: mongoUri() };
      server = await serve(game, { ...where, adminPassword: PASSWORD, backend: { login: String } });
      [ann, bob] = [await play(server, "ann", game), await play(server, "bob", game)];
      for (const session of [ann, bob]) session.on("error", () => {});
    });

    it("lists dead letters, runs one again once, and discards another", async () => {
      await bob.profile.commands.setFull(true);
      await ann.profile.commands.gift({ to: "bob", gold: 5 });
      await ann.profile.commands.gift({ to: "nobody", gold: 7 });
      const all = await awaitLetters(2);
      // A letter is listed a moment before it is counted.
      await until(async () => {
        const metrics = await (await fetch(`${server.url}/metrics`, { headers: LOGIN })).text();
        return /^metaroom_dead_letters_total\{kind="message"\} 2$/m.test(metrics);
      });
      await server.restart();
      assert.match(
        await (await fetch(`${server.url}/metrics`, { headers: LOGIN })).text(),
        /^metaroom_dead_letters 2$/m,
      );

      const page = await api(server, "GET dead-letters?limit=1");
      assert.deepEqual(
        [page.more, ...page.found, ...(await letters(`?before=${page.found[0].id}`))],
        [true, ...all],
      );
      const [gift] = await letters("?player=bob");
      assert.deepEqual(await api(server, `GET dead-letters/${gift.id}`), gift);
      assert.deepEqual(
        [gift.from.key, gift.to.key, gift.name, gift.args, gift.error.code],
        ["ann", "bob", "receive", 5, "BAG_FULL"],
      );

      await bob.profile.commands.setFull(false);
      const retries = await Promise.all(
        [1, 2, 3].map(() => attempt(server, `POST dead-letters/${gift.id}/retry`)),
      );
      assert.deepEqual(retries.map(({ status }) => status).sort(), [200, 404, 404]);
      await until(() => bob.profile.state.gold > 1000);
      const [stray] = await letters();
      await api(server, `DELETE dead-letters/${stray.id}`);
      for (const id of [stray.id, "no such id"])
        assert.equal((await attempt(server, `POST dead-letters/${id}/retry`)).status, 404);
      assert.deepEqual([await letters(), (await stateOf("bob")).gold], [[], 1005]);
      const done = (await api(server, "GET audit")).found.filter(({ outcome }) => outcome === "done");
      assert.deepEqual(
        done.map(({ action }) => action),
        ["discard", "retry"],
      );
    });

    for (const command of ["later", "callLater"]) {
      it(`bans a player, whose delayed command then waits as a dead letter: ${command}`, async () => {
        const desk = await ann.entity(office.ref()).subscribe();
        await desk.commands[command](profile.ref("ann").bind("gift", { to: "bob", gold: 100 }));
        await api(server, "PUT players/ann/ban", { reason: "cheating" });
        await anHourLater();
        const [letter] = await awaitLetters(1);
        assert.deepEqual([letter.error.code, (await stateOf("ann")).gold], ["BANNED", 1000]);
        await api(server, "DELETE players/ann/ban");
        await api(server, `POST dead-letters/${letter.id}/retry`);
        await until(async () => (await stateOf("bob")).gold === 1100);
      });
    }

    for (const command of ["later", "callLater"]) {
      it(`bans a player for a time, whose delayed command runs once when that is over: ${command}`, async () => {
        const desk = await ann.entity(office.ref()).subscribe();
        await desk.commands[command](profile.ref("ann").bind("gift", { to: "bob", gold: 100 }));
        const first = await api(server, "PUT players/ann/ban", { durationMs: 1.5 * HOUR });
        await anHourLater();
        await until(async () => (await letters())[0]?.rerunAt === first.until);
        const longer = await api(server, "PUT players/ann/ban", { durationMs: 1.5 * HOUR });
        await anHourLater();
        await until(async () => (await letters())[0]?.rerunAt === longer.until);
        assert.equal((await stateOf("ann")).gold, 1000);
        await anHourLater();
        await until(async () => (await stateOf("bob")).gold === 1100);
        assert.deepEqual([await letters(), (await stateOf("ann")).gold], [[], 900]);
      });
    }

    it("bans a player for a time, whose repeating reminder skips its firings meanwhile", async () => {
      const desk = await ann.entity(office.ref()).subscribe();
      await desk.commands.again(profile.ref("ann").bind("note", "fired"));
      await api(server, "PUT players/ann/ban", { durationMs: 1.5 * HOUR });
      await anHourLater();
      await until(async () => (await api(server, "GET entities/office/main")).document.wakeAt > Date.now());
      assert.deepEqual([await letters(), (await stateOf("ann")).notes], [[], []]);
      await anHourLater();
      await until(async () => (await stateOf("ann")).notes.length === 1);
    });

    it("erases a player, and nothing that waited brings her data back or acts in her name", async () => {
      await bob.profile.commands.forward(profile.ref("ann").bind("note", "1 High Street"));
      await awaitLetters(1);
      const desk = await ann.entity(office.ref()).subscribe();
      await desk.commands.write("1 High Street");
      await desk.commands.later(office.ref().bind("write", "1 High Street"));
      await api(server, "DELETE players/ann");
      await anHourLater();
      await officeIsDone();
      assert.deepEqual(await letters(), []);
      await assert.rejects(server.entity(mailbox.ref("ann")).commands.add("hello"), { code: "NOT_FOUND" });
      await server.close();
      const left = (await everything()).split('{"note":').filter((item) => !item.includes('"kind":"audit"'));
      assert.doesNotMatch(left.join(), /High Street/);
    });

    it("erases a player, who can come back and use her entities again", async () => {
      await api(server, "DELETE players/ann");
      await play(server, "ann", game);
      await server.entity(mailbox.ref("ann")).commands.add("welcome back");
    });

    it("erases a player, and what she sent to others and has not arrived is kept", async () => {
      await server.entity(profile.ref("ann")).commands.forward(profile.ref("bob").bind("lookUp"));
      await api(server, "DELETE players/ann");
      assert.deepEqual(
        (await letters()).map(({ name, to }) => [name, to.key]),
        [["lookUp", "bob"]],
      );
    });
  },
  { replicaSet: true },
);
