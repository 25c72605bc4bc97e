import { useConfig, useIndex, useNow, useSession } from "metaroom/react";
import type { ReactNode } from "react";
import game from "../game.ts";
import { useNames } from "../player/use-names.ts";
import { duration, number } from "../web/format.ts";
import { Button, Failure, Money, Panel } from "../web/ui.tsx";
import { endOfWeek, standing, weekOf } from "./standing.ts";

const MEDALS = ["🥇", "🥈", "🥉"];

export function SeasonTab(): ReactNode {
  const session = useSession(game);
  const [{ rewards }, now] = [useConfig(session).season, useNow(session)];
  const season = weekOf(now);
  const top = useIndex(session, standing, "glory", { season, limit: 10 });
  const near = useIndex(session, standing, "glory", { season, around: session.playerId, count: 2 });
  const rows = [...top.rows, ...near.rows.filter(({ key }) => !top.rows.some((row) => row.key === key))];
  const mine = rows.find(({ key }) => key === session.playerId);
  const nameOf = useNames(rows.map(({ key }) => key));
  const error = top.error ?? near.error;
  const reload = (): void => (top.reload(), near.reload());

  return (
    <>
      <Panel title={`This week ends in ${duration(endOfWeek(season) - now)}`}>
        <p className="row">
          <span>
            {mine
              ? `You are in place ${mine.rank}.`
              : "Earn glory by levelling heroes and fighting your guild's boss."}
          </span>
          <Button plain onClick={reload}>
            Refresh
          </Button>
        </p>
        {error && <Failure error={error} retry={reload} />}
        <ol className="rows">
          {rows.map(({ key, rank, value }) => (
            <li key={key} aria-current={key === session.playerId}>
              <span className="rank" role="img" aria-label={`Place ${rank}`}>
                {MEDALS[rank - 1] ?? rank}
              </span>
              <div>
                <bdi>{nameOf(key)}</bdi>
              </div>
              <strong>{number(value)} glory</strong>
            </li>
          ))}
        </ol>
      </Panel>
      <Panel title="Rewards arrive by mail">
        <ul className="rows">
          {rewards.map(({ upToRank, ...reward }) => (
            <li key={upToRank}>
              <div>{upToRank === 1 ? "First place" : `Top ${number(upToRank)}`}</div>
              <Money {...reward} />
            </li>
          ))}
        </ul>
      </Panel>
    </>
  );
}
