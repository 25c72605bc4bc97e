import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { tempDir } from "../../support/cleanup.ts";
import { writeFiles } from "../../support/files.ts";
import { join, serve } from "../../support/server.ts";
import { until } from "../../support/until.ts";

describe("docs/multiplayer.md", () => {
  it("has a game in which two players meet, race and are credited", async () => {
    const page = readFileSync(new URL("../../../docs/multiplayer.md", import.meta.url), "utf8");
    const files = [...page.matchAll(/```ts\n\/\/ (\S+)\n(.*?)```/gs)].map(([, name, code]) => [
      name,
      code!.replace(/from "([^.].*)"/g, (_, specifier) => `from "${import.meta.resolve(specifier)}"`),
    ]);
    const folder = writeFiles(tempDir(), {
      "package.json": '{"type":"module"}',
      ...Object.fromEntries(files),
    });
    const { default: game } = await import(pathToFileURL(`${folder}/game.ts`).href);
    const { findRace } = await import(pathToFileURL(`${folder}/find-race.ts`).href);

    const server = await serve(game);
    const sessions = [await join(game, server), await join(game, server)];
    const [fast, slow] = await Promise.all(sessions.map(findRace));
    await until(() => fast.state.phase === "running");
    for (let step = 0; step < 3; step++) await fast.commands.step();
    await assert.rejects(slow.commands.step(), { code: "NOT_RUNNING" });
    await until(() => sessions[0]!.profile.state.wins === 1);
  });
});
