// A player's mail. An operator writes to one player by running `deliver`, and to all by a job of it.
import { schema } from "@colyseus/schema";
import { defineEntity, t } from "metaroom";
import { z } from "zod";
import { Config } from "../config.ts";
import { Amount } from "../player/config.ts";
import { profile } from "../player/profile.ts";

const Mail = schema(
  {
    id: t.uint32(),
    subject: t.string(),
    text: t.string(),
    gold: t.int32(),
    gems: t.int32(),
    sentAt: t.float64(),
  },
  "Mail",
);

export const inbox = defineEntity("inbox", {
  key: "player",
  state: schema({ mails: t.array(Mail), lastId: t.uint32() }, "Inbox"),
  config: Config,
  rejections: ["NO_PLAYER", "NO_MAIL"],

  commands: (command) => ({
    deliver: command({
      mode: "server",
      serverOnly: true,
      args: z.object({
        subject: z.string().min(1).max(80),
        text: z.string().max(1000).default(""),
        gold: Amount.default(0),
        gems: Amount.default(0),
      }),
      run({ state, config, key, now, read, send, reject }, mail) {
        if (!read(profile.ref(key))) reject("NO_PLAYER", "No player has this id.");
        state.mails.unshift({ ...mail, id: ++state.lastId, sentAt: now });
        for (const { gold, gems } of state.mails.splice(config.inbox.maxMails))
          if (gold || gems) send(profile.ref(key).bind.grant({ gold, gems }));
      },
    }),

    /** Removes a mail and pays its gift. Both are stored together, so a gift is paid once. */
    claim: command({
      mode: "crossOptimistic",
      args: z.int(),
      uses: ({ key }) => ({ player: () => profile.ref(key) }),
      run({ state, others, reject }, id) {
        const at = state.mails.findIndex((mail) => mail.id === id);
        const { gold, gems } = state.mails[at] ?? reject("NO_MAIL", "That mail is gone.");
        state.mails.splice(at, 1);
        others.player.commands.grant({ gold, gems });
      },
    }),
  }),
});
