import assert from "node:assert/strict";
import { openStore } from "../../../server/stores/open.ts";
import { HOUR, skipTime } from "../../support/clocks.ts";
import { onEachStore } from "../../support/stores.ts";
import { inStore } from "../../support/stored.ts";
import { logIn, rawClient, reserve } from "../../support/raw-client.ts";
import { until } from "../../support/until.ts";
import { api, attempt, causeDesync, chest, hall, PASSWORD, play, profile, serveVault } from "./setup.ts";

onEachStore(
  "the admin API",
  (mongoUri) => {
    async function start() {
      const options = { mongoUri: mongoUri() };
      const server = await serveVault(options);
      const where = { game: "vault", dataDir: server.dataDir, ...options };
      const dump = () =>
        inStore(where, async (store) => {
          const items = [];
          for await (const item of store.dump()) items.push(item);
          return items;
        });
      return { server, where, dump };
    }

    it("finds players, online or not, and reads their state and recent commands", async () => {
      const { server, dump } = await start();
      const [ann, anton] = [
        await play(server, "ann"),
        await play(server, "anton"),
        await play(server, "bob"),
      ];
      await ann.profile.commands.buy("a.b");
      await anton.profile.commands.rename("Anton");
      await anton.close();
      await until(async () =>
        (await dump()).some(({ key, document }) => key === "anton" && document.history),
      );

      const found = [
        { key: "ann", online: true },
        { key: "anton", online: false },
      ];
      assert.deepEqual(await api(server, "GET players?prefix=an"), { found, more: false });
      assert.deepEqual(await api(server, "GET players?limit=2"), { found, more: true });
      const online = await api(server, "GET entities/profile/ann");
      assert.equal(online.document.state.gold, 90);
      assert.deepEqual(
        online.history.map(({ name, args }) => [name, args]),
        [["buy", "a.b"]],
      );
      const offline = await api(server, "GET entities/profile/anton");
      assert.deepEqual(
        [offline.online, offline.document.state.name, offline.history[0].name],
        [false, "Anton", "rename"],
      );
      await server.entity(hall.ref(7)).commands.visit();
      assert.equal((await api(server, "GET entities/hall/7")).document.state.visits, 1);
    });

    it("runs a server-only command, which the player sees, and records it with its outcome", async () => {
      const { server } = await start();
      const ann = await play(server, "ann");
      const grant = (player, gold) =>
        attempt(server, `POST entities/profile/${player}/commands/grant`, { args: { gold } });
      assert.deepEqual(await grant("ann", 50), { status: 200, body: { result: 150 } });
      await until(() => ann.profile.state.gold === 150);
      assert.equal((await grant("ann", -999)).status, 422);
      assert.match((await grant("ann", "much")).body.error, /Wrong arguments for "grant"/);
      assert.equal((await grant("nobody", 1)).status, 404);
      assert.equal(await server.entity(profile.ref("nobody")).read(), undefined);

      const { found } = await api(server, "GET audit?player=ann");
      assert.deepEqual(
        found.map(({ outcome }) => outcome),
        ["INVALID_ARGS", "UNAUTHORIZED", "done"],
      );
      assert.deepEqual(found[2].detail, { type: "profile", key: "ann", name: "grant", args: { gold: 50 } });
      assert.deepEqual(await api(server, `GET audit?before=${found[1].id}`), {
        found: [found[2]],
        more: false,
      });
    });

    it("bans at once, for old tokens and new logins, across a restart, until the ban is lifted", async () => {
      const { server } = await start();
      const deviceKey = "a guest's device key";
      const login = await logIn(server.url, deviceKey);
      const [guest, bob] = [await rawClient(server.url, login), await play(server, "bob")];
      await api(server, `PUT players/${login.playerId}/ban`, { reason: "Be kind." });
      assert.deepEqual(await guest.ending(), { code: "BANNED", message: "This player is banned. Be kind." });
      assert.equal(await bob.profile.commands.buy("hat"), 90);

      await server.restart({ adminPassword: undefined });
      assert.equal((await logIn(server.url, deviceKey)).code, "BANNED");
      assert.equal((await reserve(server.url, login)).code, "BANNED");
      await server.restart({ adminPassword: PASSWORD });
      assert.deepEqual(
        (await api(server, "GET bans")).found.map(({ id }) => id),
        [login.playerId],
      );
      await api(server, `DELETE players/${login.playerId}/ban`);
      assert.equal((await logIn(server.url, deviceKey)).status, 200);
      await server.restart();
      assert.equal((await logIn(server.url, deviceKey)).status, 200);
    });

    it("bans for a time, says until when, and lets the player in again by itself", async () => {
      const { server, dump } = await start();
      const deviceKey = "a guest's device key";
      const login = await logIn(server.url, deviceKey);
      const guest = await rawClient(server.url, login);
      const ban = await api(server, `PUT players/${login.playerId}/ban`, {
        reason: "Rest.",
        durationMs: HOUR,
      });
      assert.equal(ban.until, ban.at + HOUR);
      const message = `This player is banned until ${new Date(ban.until).toISOString()}. Rest.`;
      assert.deepEqual(await guest.ending(), { code: "BANNED", message });
      for (const until of [Date.UTC(2099, 0), "2099-01-01T02:00+02:00", "2099-01-01T00:00:00.000Z"])
        assert.equal((await api(server, "PUT players/0/ban", { until })).until, Date.UTC(2099, 0));

      await server.restart();
      assert.equal((await logIn(server.url, deviceKey)).error, message);
      assert.equal((await reserve(server.url, login)).error, message);
      assert.deepEqual((await api(server, `GET players/${login.playerId}`)).ban, ban);
      skipTime(HOUR);
      assert.equal((await logIn(server.url, deviceKey)).status, 200);
      assert.equal((await api(server, `GET players/${login.playerId}`)).ban, undefined);
      const { found, more } = await api(server, "GET bans?limit=1");
      assert.deepEqual([found.map(({ id }) => id), more], [["0"], false]);
      await server.restart();
      assert.equal((await dump()).filter(({ note }) => note?.kind === "ban").length, 1);
    });

    it("lists a desync with the fields that differ", async () => {
      const { server } = await start();
      const { id, kind, differences, before } = await causeDesync(server, "ann");
      assert.deepEqual(
        [kind, differences, before],
        ["desync", [{ field: "gold", client: "87", server: "90" }], undefined],
      );
      assert.equal((await api(server, `GET incidents/${id}`)).before[0].state.gold, 100);
    });

    it("lists a fault of the server's own command under the player whose entity it ran on", async () => {
      const { server } = await start();
      await Promise.all([play(server, "ann"), play(server, "anna")]);
      await assert.rejects(server.entity(profile.ref("ann")).commands.crash());
      await until(async () => (await api(server, "GET incidents")).found.length > 0);
      const listed = async (name) =>
        (await api(server, `GET incidents?player=${name}`)).found.map(({ command, player }) => [
          command,
          player,
        ]);
      assert.deepEqual([await listed("ann"), await listed("anna")], [[["crash", "@server"]], []]);
    });

    it("exports what a player owns, and nothing of anybody else's", async () => {
      const { server } = await start();
      const [ann, anna] = [await play(server, "ann"), await play(server, "anna")];
      await anna.profile.commands.rename("not for ann");
      for (const key of ["ann", "ann:1", "anna:1"]) await server.entity(chest.ref(key)).commands.fill();
      await assert.rejects(ann.profile.commands.give({ to: "anna", fail: true }));
      await causeDesync(server, "ann");

      const exported = await api(server, "GET players/ann/export");
      assert.deepEqual(
        exported.entities.map(({ type, key }) => `${type} ${key}`),
        ["profile ann", "chest ann", "chest ann:1"],
      );
      assert.deepEqual(
        exported.incidents.map(({ command }) => command),
        ["buy", "give"],
      );
      assert.doesNotMatch(JSON.stringify(exported), /not for ann/);
      assert.equal((await api(server, "GET audit")).found[0].action, "export");
    });

    it("erases a player in mid-play, with their entities and every incident that holds their state", async () => {
      const { server, dump } = await start();
      const [ann, anna] = [await play(server, "ann"), await play(server, "anna")];
      await ann.profile.commands.rename("private");
      const box = await ann.entity(chest.ref("ann:private")).subscribe();
      await server.entity(chest.ref("anna:1")).commands.fill();
      await assert.rejects(anna.profile.commands.give({ to: "ann", fail: true }));
      await assert.rejects(server.entity(profile.ref("ann")).commands.crash());
      await assert.rejects(anna.profile.commands.crash());

      let gifts = 0;
      const repeat = async (work) => {
        for (;;) await work();
      };
      const playing = Promise.allSettled([
        repeat(() => ann.profile.commands.rename(`private ${gifts}`)),
        repeat(() => box.commands.fill()),
        repeat(() => anna.profile.commands.give({ to: "ann" }).then(() => gifts++)),
      ]);
      await until(() => gifts > 2);
      assert.deepEqual(await api(server, "DELETE players/ann"), { entities: 2, incidents: 2 });
      assert.deepEqual(
        (await playing).map(({ reason }) => (reason.cause ?? reason).code),
        ["ERASED", "ERASED", "NOT_FOUND"],
      );
      assert.equal(anna.profile.state.gold, 100 - gifts);

      await server.restart();
      const left = await dump();
      assert.doesNotMatch(JSON.stringify(left), /private/);
      assert.deepEqual(left.flatMap(({ key }) => key ?? []).sort(), ["anna", "anna:1"]);
      assert.equal((await api(server, "GET incidents")).found.length, 1);
      assert.equal((await play(server, "ann")).profile.state.name, "");
    });

    it("shows and erases a document that cannot be loaded, and keeps the player's ban", async () => {
      const { server, where } = await start();
      await server.restart({}, async () => {
        const store = await openStore(where);
        const document = { format: 1, revision: 1, writer: "", state: { gold: "lots" } };
        await store.restore([{ type: "profile", key: "ann", document }]);
        await store.close();
      });
      assert.equal((await api(server, "GET entities/profile/ann")).document.state.gold, "lots");
      await api(server, "PUT players/ann/ban", {});
      // The incident is that of the failed load.
      assert.deepEqual(await api(server, "DELETE players/ann"), { entities: 1, incidents: 1 });
      assert.equal((await attempt(server, "GET entities/profile/ann")).status, 404);
      await assert.rejects(play(server, "ann"), { code: "BANNED" });
    });

    it("leaves a shared entity to be erased by name", async () => {
      const { server } = await start();
      await play(server, "7");
      await server.entity(hall.ref(7)).commands.visit();
      assert.equal((await api(server, "DELETE players/7")).entities, 1);
      await api(server, "DELETE entities/hall/7");
      assert.equal(await server.entity(hall.ref(7)).read(), undefined);
    });

    it("names what is wrong with a request, and changes and records nothing", async () => {
      const { server } = await start();
      await play(server, "ann");
      const cases = [
        ["GET players/nobody", undefined, 404, /"nobody" does not exist/],
        ["GET players/%24ne", undefined, 400, /is no player id/],
        ["GET players/%E0%A4%A", undefined, 400, /%-escape/],
        ["GET players?prefix=a&prefix=b", undefined, 400, /"prefix" once/],
        ["GET incidents?limit=1e9", undefined, 400, /"limit"/],
        [`GET incidents/${"x".repeat(3000)}`, undefined, 404, /does not exist/],
        ["GET entities/constructor", undefined, 404, /entity type/],
        ["GET entities/hall/seven", undefined, 400, /an integer/],
        ["DELETE entities/profile/ann", undefined, 400, /with its player/],
        ["POST entities/profile/ann/commands/toString", {}, 400, /has no command/],
        ["POST entities/profile/ann/commands/grant", "{", 400, /not JSON/],
        ["POST entities/profile/ann/commands/grant", { gold: 1 }, 400, /only field is "args"/],
        [
          "POST entities/profile/ann/commands/grant",
          `{"args":${"[".repeat(9999)}${"]".repeat(9999)}}`,
          413,
          /nesting/,
        ],
        ["PUT players/ann/ban", { reason: "x".repeat(501) }, 400, /"reason"/],
        ["PUT players/ann/ban", { duration: 5 }, 400, /only fields/],
        ["PUT players/ann/ban", { durationMs: 0 }, 400, /"durationMs" is a whole number/],
        ["PUT players/ann/ban", { durationMs: 5, until: 4e12 }, 400, /not both/],
        ["PUT players/ann/ban", { until: 4e9 }, 400, /"until" has passed/],
        ["PUT players/ann/ban", { until: 9e15 }, 400, /within 100 years/],
        ["PUT players/ann/ban", { until: "2099-01-01T00:00:00" }, 400, /with its zone/],
        ["PUT players/ann/ban", { until: "2099-02-30T00:00:00Z" }, 400, /with its zone/],
        ["PUT config", { values: { prise: 1 } }, 400, /no field "prise"/],
        ["PUT config", { values: { price: 0 } }, 400, /price/],
        ["PUT config", {}, 400, /"values"/],
        ["GET nothing", undefined, 404, /Nothing is served/],
      ];
      for (const [request, body, status, message] of cases) {
        const answer = await attempt(server, request, body);
        assert.equal(answer.status, status, request);
        assert.match(answer.body.error, message);
      }
      assert.deepEqual((await api(server, "GET audit")).found, []);
    });
  },
  { replicaSet: true },
);
