/** @jsxImportSource preact */
/** The step before any change of the config: it shows the difference, and publishes exactly that. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Changes } from "../../../config-changes.ts";
import type { PublicationSummary, Published } from "../../../config-routes.ts";
import type { ConfigPreview, Page } from "../../../shapes.ts";
import { call, Refusal, withQuery } from "../core/call.ts";
import { useLoad } from "../core/load.ts";
import type { FieldProblem } from "../forms/check.ts";
import { ProblemList } from "../forms/editor.tsx";
import { Button, Dialog } from "../parts/actions.tsx";
import { Faint, Problem, When } from "../parts/layout.tsx";
import { Table } from "../parts/table.tsx";
import { Change, Time, Who } from "../parts/words.tsx";

export interface Proposal {
  readonly title: string;
  /** The label of the button that publishes it. */
  readonly verb: string;
  /** The values as JSON. Without them, the config file's are meant. */
  readonly text: string | undefined;
  /** The latest publication that the operator has seen. */
  readonly base: number;
  readonly send: (replaces: number) => Promise<Published>;
  readonly message: string;
}

const NEWER_SHOWN = 5;

/** The values are sent as typed, so that the server sees a name that is given twice, and in which line. */
const previewOf = ({ text }: Proposal): Promise<ConfigPreview> =>
  call("config/preview", "POST", text === undefined ? {} : `{"values":${text}}`);

export const wholeProblems = (problems: ConfigPreview["problems"]): FieldProblem[] =>
  problems.map(({ path, message }) => ({ path, message, isWhole: true }));

export function ChangeTable({ found, more }: Changes): VNode {
  const unset = <span class="faint">not set</span>;
  return (
    <>
      <Table
        items={found}
        empty="No field changes."
        columns={{
          Field: ({ field }) => <code>{field}</code>,
          Before: ({ before }) => (before === undefined ? unset : <del>{before}</del>),
          After: ({ after }) => (after === undefined ? unset : <ins>{after}</ins>),
        }}
      />
      {more && <Faint>More fields differ than can be listed.</Faint>}
    </>
  );
}

export function ChangeLines({
  changes,
  most,
}: {
  readonly changes: Changes | undefined;
  readonly most: number;
}): VNode {
  if (!changes?.found.length) return <Faint>{changes ? "None" : "Not recorded"}</Faint>;
  return (
    <>
      {changes.found.slice(0, most).map((change) => (
        <Change {...change} />
      ))}
      {(changes.more || changes.found.length > most) && <Faint>and more</Faint>}
    </>
  );
}

/** What others have published since the operator began. */
function Newer({ base, current }: { readonly base: number; readonly current: number }): VNode {
  const limit = Math.min(Math.max(current - base, 1), NEWER_SHOWN);
  const loaded = useLoad<Page<PublicationSummary>>(
    withQuery("config/publications", { before: current + 1, limit }),
  );
  return (
    <Problem>
      <p>
        <strong>Publication {current} came first.</strong> Yours replaces it whole. To keep its changes,
        cancel and take them over.
      </p>
      <When loaded={loaded}>
        {({ found }) =>
          found.map((each) => (
            <div>
              {each.id}: <Who {...each} /> <Time at={each.at} />
              <ChangeLines changes={each.changes} most={20} />
            </div>
          ))
        }
      </When>
      {current - base > NEWER_SHOWN && <p>The history has the earlier ones.</p>}
    </Problem>
  );
}

interface Reviewed {
  readonly proposal: Proposal;
  readonly preview: ConfigPreview;
}

function ReviewDialog({ proposal, preview: first, close }: Reviewed & { close(): void }): VNode {
  const [{ current, changes, problems }, setPreview] = useState(first);
  const { title, verb, base, send, message } = proposal;
  async function publish(): Promise<string> {
    try {
      const { warnings } = await send(current);
      return (
        message + warnings.map((text) => ` A process with other rules cannot use all of it. ${text}`).join("")
      );
    } catch (error) {
      if (!(error instanceof Refusal && error.code === "CONFLICT")) throw error;
      setPreview(await previewOf(proposal));
      throw new Error(
        "Nothing was published, since the config has changed meanwhile. Check the difference again.",
        { cause: error },
      );
    }
  }
  const confirm = current === base ? verb : `Replace publication ${current}`;
  return (
    <Dialog
      title={title}
      confirm={problems.length > 0 ? undefined : confirm}
      look={current === base ? "main" : "danger"}
      run={publish}
      close={close}
    >
      {current !== base && <Newer base={base} current={current} />}
      {problems.length > 0 && (
        <ProblemList title="It does not fit today's rules:" problems={wholeProblems(problems)} />
      )}
      <ChangeTable {...changes} />
      <Faint>
        It reaches every process and every player at once. A field that is not set takes its default.
      </Faint>
    </Dialog>
  );
}

interface ReviewProps {
  readonly label: string;
  readonly look?: "main";
  /** Gives `undefined` if there is nothing to review yet. */
  readonly propose: () => Proposal | undefined;
  /** Shows what is wrong with the values, in place of the dialog. */
  readonly refuse?: (problems: readonly FieldProblem[]) => void;
}

export function Review({ label, look, propose, refuse }: ReviewProps): VNode {
  const [reviewed, setReviewed] = useState<Reviewed>();
  async function open(): Promise<void> {
    const proposal = propose();
    if (!proposal) return;
    const preview = await previewOf(proposal);
    if (refuse && preview.problems.length > 0) refuse(wholeProblems(preview.problems));
    else setReviewed({ proposal, preview });
  }
  return (
    <>
      <Button label={label} look={look} needs="admin" run={open} />
      {reviewed && <ReviewDialog {...reviewed} close={() => setReviewed(undefined)} />}
    </>
  );
}
