import { useConfig, useField, useNow, useSession } from "metaroom/react";
import { useState, type ReactNode } from "react";
import game from "../game.ts";
import { duration, number } from "../web/format.ts";
import { Button, Icon, Money, Panel } from "../web/ui.tsx";
import { costOfNextLevel, DAY_MS, dayOf, earnings, totalOf } from "./heroes.ts";

export function HeroesTab(): ReactNode {
  const session = useSession(game);
  const { commands } = session.profile;
  const [state, config, now] = [useField(session.profile), useConfig(session).player, useNow(session)];
  const waiting = earnings(state, config, now).gold;
  const hasHadDaily = state.lastDailyDay >= dayOf(now);

  return (
    <>
      <div className="tiles">
        <Panel title="Treasury">
          <p className="big">
            <Money gold={waiting} />
          </p>
          <p className="hint">
            {number(totalOf("goldPerSecond", state.heroes, config))} gold a second, also while you are away
          </p>
          <Button onClick={commands.collect}>Collect</Button>
        </Panel>
        <Panel title="Daily reward">
          <p className="big">
            <Money {...config.daily} />
          </p>
          <p className="hint">
            {hasHadDaily ? `Again in ${duration(DAY_MS - (now % DAY_MS))}` : "It is waiting for you"}
          </p>
          <Button off={hasHadDaily} onClick={commands.claimDaily}>
            Claim
          </Button>
        </Panel>
        <Summoning />
      </div>
      <ul className="cards">
        {Object.entries(config.heroes).map(([id, hero]) => {
          const level = state.heroes.get(id) ?? 0;
          const cost = costOfNextLevel(hero, level);
          return (
            <li key={id} className={`${hero.isRare ? "rare" : ""} ${level ? "" : "locked"}`}>
              <Icon>{hero.icon}</Icon>
              <h2>{hero.name}</h2>
              <p className="hint">
                {level
                  ? `Level ${level} · Power ${number(level * hero.power)}`
                  : `Not summoned${hero.isRare ? " · Rare" : ""}`}
              </p>
              {level > 0 && level < config.maxLevel && (
                <Button
                  off={state.gold + waiting < cost}
                  about={hero.name}
                  onClick={() => commands.levelUp(id)}
                >
                  Level up <Money gold={cost} />
                </Button>
              )}
            </li>
          );
        })}
      </ul>
    </>
  );
}

function Summoning(): ReactNode {
  const session = useSession(game);
  const { summon, heroes } = useConfig(session).player;
  const { gems, misses } = useField(session.profile);
  const [drawn, setDrawn] = useState({ icon: "🔮", text: "", count: 0 });
  const show = (icon: string, text: string): void =>
    setDrawn(({ count }) => ({ icon, text, count: count + 1 }));
  const draw = (): unknown =>
    session.profile.commands.summon().then(
      (id) => show(heroes[id]?.icon ?? "🔮", `${heroes[id]?.name} answers your call!`),
      (error: Error) => show("🔮", error.message),
    );
  return (
    <Panel title="Summoning">
      <p className="big pop" key={drawn.count}>
        <Icon>{drawn.icon}</Icon>
      </p>
      <p className="hint" role="status">
        {drawn.text} {summon.rarePercent}% are rare, and one is sure within{" "}
        {Math.max(1, summon.guaranteedAfter - misses + 1)}.
      </p>
      <Button off={gems < summon.gems} onClick={draw}>
        Summon <Money gems={summon.gems} />
      </Button>
    </Panel>
  );
}
