/** @jsxImportSource preact */
/** Dead letters, with the buttons that decide what becomes of them. */
import type { VNode } from "preact";
import type { Address } from "../../../../../shared/define/refs.ts";
import type { DeadLetter } from "../../../../runtime/delivery/dead-letters.ts";
import type { Page } from "../../../shapes.ts";
import { href } from "../core/address.ts";
import { call, path, withQuery } from "../core/call.ts";
import { counted } from "../core/format.ts";
import { OFTEN, SELDOM, useLoad } from "../core/load.ts";
import { useMay } from "../core/session.ts";
import { Ask } from "../parts/actions.tsx";
import { Card, Facts, Faint, Problem } from "../parts/layout.tsx";
import { Table, type Columns } from "../parts/table.tsx";
import { Packed } from "../parts/tree.tsx";
import { Cause, EntityLink, Time } from "../parts/words.tsx";

export const ABOUT_DEAD_LETTERS =
  "A dead letter is work that the game owed and could not do. Mend the cause first, and then run it again.";

const PAGE = { limit: 10 };

function Decide(letter: DeadLetter): VNode {
  const { id, kind, name, to, args, error } = letter;
  const route = path("dead-letters", id);
  const retry = (): Promise<string> =>
    call(`${route}/retry`, "POST", {}).then(
      () => `"${name}" runs again. If it fails, it comes back as a dead letter.`,
    );
  const discard = (): Promise<string> => call(route, "DELETE").then(() => `"${name}" is discarded.`);
  const facts = (
    <Facts
      of={{
        For: to && <EntityLink to={to} />,
        Arguments: args !== undefined && <Packed value={args} />,
        "It failed with": <Cause error={error} />,
      }}
    />
  );
  return (
    <div class="row">
      <Ask label="Run again" needs="support" title={`Run "${name}" again?`} run={retry}>
        {facts}
        <p>
          {kind === "action"
            ? "The outside service is called again with the same id, by which it can tell that this is a repeat."
            : "It takes effect once at most, even if a colleague runs it too."}
        </p>
      </Ask>
      <Ask label="Discard" needs="admin" look="danger" title={`Discard "${name}"?`} run={discard}>
        {facts}
        <p>It will never run, and nothing is refunded. This cannot be undone.</p>
      </Ask>
    </div>
  );
}

export function useLetterColumns(): Columns<DeadLetter> {
  return {
    Failed: ({ failedAt, sentAt }) => <Time at={failedAt ?? sentAt} />,
    What: ({ kind, name, from, to }) => (
      <>
        <strong>{name}</strong>
        <Faint>
          {kind} from <EntityLink to={from} />{" "}
          {to && (
            <>
              to <EntityLink to={to} />
            </>
          )}
        </Faint>
      </>
    ),
    Arguments: ({ args }) => <Packed value={args} />,
    Cause: ({ error, reruns, rerunAt }) => (
      <>
        <Cause error={error} />
        {reruns > 0 && <Faint>It was run again {counted(reruns, "time")}.</Faint>}
        {rerunAt !== undefined && (
          <Faint>
            It runs again by itself when the ban ends: <Time at={rerunAt} />
          </Faint>
        )}
      </>
    ),
    Actions: useMay("support") && ((letter) => <Decide {...letter} />),
  };
}

interface Props {
  readonly entity: Address;
  /** Adds those that concern this player, whichever entities they are between. */
  readonly player?: string;
}

/** Those that an entity sent or was to get. It shows nothing if there are none. */
export function DeadLettersOf({ entity: { type, key }, player }: Props): VNode {
  // This one searches the letters of the whole game, so it is asked less often.
  const own = useLoad<Page<DeadLetter>>(withQuery(path("entities", type, key, "dead-letters"), PAGE), SELDOM);
  const theirs = useLoad<Page<DeadLetter>>(player && withQuery("dead-letters", { player, ...PAGE }), OFTEN);
  const columns = useLetterColumns();
  const pages = [theirs.data, own.data];
  const letters = new Map(pages.flatMap((page) => page?.found ?? []).map((letter) => [letter.id, letter]));
  const error = theirs.error ?? own.error;
  const hasMore = pages.some((page) => page?.more);
  return (
    <>
      {error && <Problem>The dead letters are not known. {error.message}</Problem>}
      {(letters.size > 0 || hasMore) && (
        <Card tone="bad" title="Dead letters" about={ABOUT_DEAD_LETTERS}>
          <Table items={[...letters.values()]} columns={columns} empty="None among the game's latest." />
          {hasMore && <a href={href(["dead-letters"], { player })}>There may be more. See the whole list.</a>}
        </Card>
      )}
    </>
  );
}
