import assert from "node:assert/strict";
import { tempDir } from "../../support/cleanup.ts";
import { startCli } from "../../support/process.ts";
import { serve } from "../../support/server.ts";
import { until } from "../../support/until.ts";
import { api, attempt, PASSWORD } from "../admin/setup.ts";
import game, { purse } from "./game.ts";
import { countsOf, GRANT, range } from "./support.ts";

const schedules = { leap: { cron: "0 0 29 2 *", timeZone: "Europe/Berlin", run() {} } };

/** Purses 1 and 2 are broken. */
async function servePurses(count) {
  const server = await serve(game, { adminPassword: PASSWORD, backend: { schedules } });
  const feel = (key, mood) => server.entity(purse.ref(key)).commands.feel(mood);
  await Promise.all(range(count).map((key) => feel(key, key === 1 || key === 2 ? "broken" : "")));
  return Object.assign(server, { feel });
}

describe("Jobs in the admin API", () => {
  it("are started, steered, listed and audited", async () => {
    const server = await servePurses(400);
    const done = (id) => until(async () => (await api(server, `GET jobs/${id}`)).status === "done");
    await api(server, "POST jobs", { ...GRANT, type: "purse", perSecond: 1 });
    assert.equal((await api(server, "POST jobs/gift/pause")).status, "paused");
    assert.equal((await api(server, "PUT jobs/gift/pace", { perSecond: 9000 })).perSecond, 9000);
    await api(server, "POST jobs/gift/resume");
    await done("gift");
    const first = await api(server, "GET jobs/gift/failures?limit=1");
    const second = await api(server, `GET jobs/gift/failures?after=${first.next}`);
    assert.deepEqual([...first.found, ...second.found].map(({ key }) => key).sort(), [1, 2]);
    assert.deepEqual([first.more, second.more], [true, false]);
    await server.feel(1, "");
    await api(server, "POST jobs/gift/retry");
    await done("gift");
    assert.deepEqual(countsOf(await api(server, "GET jobs/gift")), { status: "done", done: 399, failed: 1 });

    const { id } = await api(server, "POST jobs", { type: "purse", migrate: true, perSecond: 1 });
    await api(server, `POST jobs/${id}/cancel`);
    const ids = async (query) => (await api(server, `GET jobs?${query}`)).found.map((job) => job.id);
    assert.deepEqual(
      [await ids(""), await ids("status=done"), await ids("before=gift")],
      [["gift", id], ["gift"], [id]],
    );
    const audit = (await api(server, "GET audit")).found.map(
      ({ action, detail }) => `${action} ${detail.id}`,
    );
    const verbs = ["start", "pause", "pace", "resume", "retry"];
    assert.deepEqual(audit.reverse(), [
      ...verbs.map((verb) => `${verb}-job gift`),
      `start-job ${id}`,
      `cancel-job ${id}`,
    ]);
    const [leap] = (await api(server, "GET schedules")).found;
    assert.deepEqual(
      [leap.name, leap.last, new Date(leap.next).toISOString().slice(5, 16)],
      ["leap", undefined, "02-28T23:00"],
    );
  });

  it("answer bad requests with their cause", async () => {
    const server = await servePurses(0);
    const start = { ...GRANT, type: "purse" };
    const refusals = [
      ["POST jobs", [], 400, /must be an object/],
      ["POST jobs", { type: "purse" }, 400, /either a "command"/],
      ["POST jobs", { ...start, migrate: true }, 400, /either a "command"/],
      ["POST jobs", { type: "purse", migrate: true, args: 1 }, 400, /no option "args"/],
      ["POST jobs", { ...start, type: "wallet" }, 404, /no entity type/],
      ["POST jobs", { ...start, args: {} }, 400, /"gold"/],
      ["POST jobs", { ...start, speed: 1 }, 400, /no option "speed"/],
      ["GET jobs/gift", undefined, 404, /no job "gift"/],
      ["POST jobs/gift/pause", undefined, 404, /no job "gift"/],
      ["GET jobs/%00", undefined, 400, /job's id/],
    ];
    for (const [request, body, status, message] of refusals) {
      const answer = await attempt(server, request, body);
      assert.equal(answer.status, status, request);
      assert.match(answer.body.error, message);
    }
    assert.deepEqual(await api(server, "GET jobs"), { found: [], more: false });
  });
});

describe("metaroom jobs @slow", () => {
  it("runs and shows jobs on a running server, and says what is wrong with a call", async () => {
    const server = await servePurses(5);
    async function cli(line, env = {}) {
      const settings = { PORT: server.port, ADMIN_PASSWORD: PASSWORD, ...env };
      const { exited, output } = startCli(["jobs", ...line.split(" ")], { cwd: tempDir(), env: settings });
      return `${await exited} ${output().trim()}`;
    }
    assert.match(
      await cli('start purse grant --args {"gold":2} --id gift --wait'),
      /^1 (.*\n)*gift {2}done {2}grant on purse {2}3 of 5 done, 2 failed$/,
    );
    assert.equal((await server.entity(purse.ref(0)).read()).gold, 2);
    const calls = [
      ["failures gift", /^0 1 {2}COMMAND_FAILED .*hole.*\n2 /],
      ["migrate purse --id all --wait", /^0 (.*\n)*all {2}done {2}migrate on purse {2}5 of 5 done$/],
      [`list --json --url ${server.url}/admin`, /^0 \{"id":"gift"/, { PORT: "" }],
      ["pace gift --per-second 9 --json", /^0 .*"perSecond":9/],
      ["schedules", /^0 leap {2}0 0 29 2 \* \(Europe\/Berlin\) {2}last none {2}next \d{4}-02-28T23:00/],
      ["cancel gift", /^1 .*409: Job "gift" is done/],
      ["start purse", /^1 .*metaroom jobs start TYPE COMMAND/],
      ["list", /^1 .*401/, { ADMIN_PASSWORD: "not the password" }],
    ];
    await Promise.all(
      calls.map(async ([line, expected, env]) => assert.match(await cli(line, env), expected)),
    );
  });
});
