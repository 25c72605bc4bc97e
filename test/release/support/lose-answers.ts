import assert from "node:assert/strict";
import { until } from "../../support/until.ts";
import type { Project } from "./project.ts";
import type { Site } from "./site.ts";

/**
 * Has the server run a note, a refusal and another note whose answers never arrive, and leaves the session
 * offline. The session must be connected through `site.proxy`. Each answer depends on the number of notes, so a
 * second run would answer differently. `answers` resolves if the session ever gets them.
 */
export async function loseAnswers(site: Site, project: Project, session) {
  const { game } = await project.import("sdk.js");
  const witness = await site.connect(project, "a witness");
  const { commands } = session.profile;
  site.proxy.muted = true;
  const calls = [commands.note("sent"), commands.refuse(), commands.note("sent too")];
  const answers = Promise.all(calls.map((call) => call.catch((error) => error.message)));
  const { queries } = witness.entity(game.profile.ref(session.playerId));
  await until(async () => (await queries.notes()).includes("sent too"));
  session.network.offline = true;
  site.proxy.cut()();
  site.proxy.muted = false;
  assert.equal(session.pending, calls.length);
  await witness.close();
  return { answers };
}
