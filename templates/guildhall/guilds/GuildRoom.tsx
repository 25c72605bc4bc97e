// What a member sees: the boss, the chat and the other members.
import type { Handle } from "metaroom/client";
import { useConfig, useField, useNow, useOnline, useSession } from "metaroom/react";
import type { ReactNode } from "react";
import game from "../game.ts";
import { totalOf } from "../player/heroes.ts";
import { useNames } from "../player/use-names.ts";
import { duration, number } from "../web/format.ts";
import { Button, Icon, Money, Panel, TextForm } from "../web/ui.tsx";
import { LINE_LENGTH, type guild } from "./guild.ts";
import type { membership } from "./membership.ts";
import { bossOf, rankOf, ROLES } from "./state.ts";

type Props = { handle: Handle<typeof guild>; me: Handle<typeof membership> };

export function GuildRoom({ handle, me }: Props): ReactNode {
  const [members, chat, online] = [useField(handle, "members"), useField(handle, "chat"), useOnline(handle)];
  const nameOf = useNames(members.keys());
  const myRank = rankOf(members.get(me.key));
  const { commands } = handle;
  return (
    <>
      <Boss handle={handle} me={me} />
      <Panel title="Chat">
        <div className="chat" role="log" aria-label="Chat" tabIndex={0}>
          <div>
            {chat.map(({ by, text, at }) => (
              <p key={by + at}>
                <strong>
                  <bdi>{nameOf(by)}</bdi>
                </strong>{" "}
                <bdi>{text}</bdi>
              </p>
            ))}
          </div>
        </div>
        <TextForm label="Say something" button="Send" maxLength={LINE_LENGTH} submit={commands.say} />
      </Panel>
      <Panel title="Members">
        <ul className="rows">
          {[...members]
            .sort(([, a], [, b]) => rankOf(b) - rankOf(a))
            .map(([id, member]) => (
              <li key={id}>
                <div>
                  <bdi>{nameOf(id)}</bdi>
                  <p className={online.has(id) ? "online" : "hint"}>
                    {member.role}, {online.has(id) ? "online" : "away"}
                  </p>
                </div>
                {ROLES[myRank] === "leader" && member.role !== "leader" && (
                  <select
                    aria-label={`Role of ${nameOf(id)}`}
                    value={member.role}
                    onChange={({ target }) => commands.setRole({ id, role: ROLES[target.selectedIndex]! })}
                  >
                    {ROLES.map((role) => (
                      <option key={role}>{role}</option>
                    ))}
                  </select>
                )}
                {rankOf(member) < myRank && (
                  <Button
                    plain
                    about={nameOf(id)}
                    onClick={() => confirm(`Expel ${nameOf(id)}?`) && commands.expel(id)}
                  >
                    Expel
                  </Button>
                )}
                {id === me.key && (
                  <Button plain onClick={() => confirm("Leave the guild?") && me.commands.leave()}>
                    Leave
                  </Button>
                )}
              </li>
            ))}
        </ul>
      </Panel>
    </>
  );
}

function Boss({ handle, me }: Props): ReactNode {
  const session = useSession(game);
  const [config, now] = [useConfig(session), useNow(session)];
  const [level, damage] = [useField(handle, "bossLevel"), useField(handle, "bossDamage")];
  const boss = bossOf(level, config.guilds);
  const { gold, gems } = config.guilds.bossReward;
  const power = totalOf("power", useField(session.profile, "heroes"), config.player);
  const rest = useField(me, "attackedAt") + config.guilds.attackPauseSeconds * 1000 - now;
  return (
    <Panel title={<bdi>{useField(handle, "name")}</bdi>}>
      <div className="boss">
        <p className="pop" key={`${level} ${damage}`}>
          <Icon>{boss.icon}</Icon>
        </p>
        <h3>
          {boss.name}, level {level}
        </h3>
        <progress aria-label="The boss's health" max={boss.health} value={boss.health - damage} />
        <p className="hint">
          {number(Math.max(0, boss.health - damage))} health left. Each member wins{" "}
          <Money gold={gold * level} gems={gems * level} />
        </p>
        <Button off={rest > 0} onClick={me.commands.attack}>
          {rest > 0 ? `Resting for ${duration(rest)}` : `Attack for ${number(power)}`}
        </Button>
      </div>
    </Panel>
  );
}
