/** A guild with one `visibleTo` field for each of its members, who are all online. */
import assert from "node:assert/strict";
import { schema, t } from "@colyseus/schema";
import { z } from "zod";
import { encodings } from "../../../shared/encoding.ts";
import { defineEntity, defineGame, visibleTo } from "../../../shared/index.ts";
import { PROTOCOL, type Frame } from "../../../shared/protocol.ts";
import { withRuntime, type Scenario } from "./scenario.ts";

const Member = schema(
  { player: t.string(), rank: t.uint8(), stash: visibleTo("player", t.int32()) },
  "Member",
);
const guild = defineEntity("guild", {
  state: schema({ members: t.map(Member), bank: t.int32() }, "Guild"),
  key: "single",
  access: "open",
  commands: (command) => ({
    found: command({
      args: z.int(),
      run({ state }, size) {
        for (let at = 0; at < size; at++)
          state.members.set(`p${at}`, { player: `p${at}`, rank: 1, stash: 5 });
      },
    }),
    donate: command({ run: ({ state }) => void state.bank++ }),
    save: command({ run: ({ state }) => void state.members.get("p0")!.stash++ }),
  }),
});
const profile = defineEntity("profile", { state: schema({}, "Profile") });
const game = defineGame({ name: "guild", profile, entities: [guild] });

export const guildOnline: Scenario = (size, { store, measure }) =>
  withRuntime({ game, store }, async (runtime) => {
    const { commands } = runtime.server.entity(guild.ref());
    await commands.found(size);
    let [frames, bytes] = [0, 0];
    const send = (frame: Frame): void => void (frames++, (bytes += encodings.msgpack.encode(frame).length));
    const { type, key } = guild.ref();
    const hello = { protocol: PROTOCOL, type, key, client: "tab", answered: 0 };
    await measure(async () => {
      for (let at = 0; at < size; at++)
        await runtime.subscriptions.open(`p${at}`, hello, { send, close() {} });
    });
    assert.equal(frames, size);
    [frames, bytes] = [0, 0];
    await commands.donate();
    assert.equal(frames, size);
    const bytesOfPublicChange = bytes;
    frames = 0;
    await commands.save();
    return { bytesOfPublicChange, framesOfPrivateChange: frames };
  });
