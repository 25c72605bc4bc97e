/** @jsxImportSource preact */
/** The config: its editor, what is in force, and its history. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { PublicationDetail, PublicationSummary, Published } from "../../../config-routes.ts";
import type { ConfigStatus } from "../../../published-config.ts";
import type { ConfigSchema } from "../../../shapes.ts";
import { ChangeLines, ChangeTable, Review, wholeProblems, type Proposal } from "../cards/config-review.tsx";
import { go, href, type Place } from "../core/address.ts";
import { call, path } from "../core/call.ts";
import { useLoad } from "../core/load.ts";
import { useMay } from "../core/session.ts";
import { sharedValue } from "../core/shared-value.ts";
import { draftOf, ProblemList, useEditor, type Draft } from "../forms/editor.tsx";
import { Ask, RoleNote } from "../parts/actions.tsx";
import { Badge, Card, Facts, Faint, Heading, When } from "../parts/layout.tsx";
import { Paged } from "../parts/table.tsx";
import { readable, Tree } from "../parts/tree.tsx";
import { Time, Who } from "../parts/words.tsx";

type Status = ConfigStatus & ConfigSchema;

/** An edit that is not published yet outlasts a visit to another page, with the publication that it began from. */
const edit = sharedValue<{ readonly draft: Draft; readonly base: number } | undefined>(undefined);

addEventListener("beforeunload", (event) => edit.get() && event.preventDefault());

function kindOf({ source, restores }: PublicationSummary): string {
  if (restores !== undefined) return `Restored ${restores}`;
  return source === "file" ? "Back to the file" : "Published";
}

function Edit({
  status,
  onPublished,
}: {
  readonly status: Status;
  onPublished(answer: Published): void;
}): VNode {
  const { schema, input, current } = status;
  const edited = edit.use();
  const { draft, base } = edited ?? { draft: draftOf(schema, input ?? {}), base: current };
  const editor = useEditor("Values", schema, draft, (draft) => edit.set({ draft, base }));
  function propose(): Proposal | undefined {
    const typed = editor.read();
    if (typed === undefined) return undefined;
    const text = typed || "{}";
    async function send(replaces: number): Promise<Published> {
      const answer = await call<Published>("config", "PUT", `{"replaces":${replaces},"values":${text}}`);
      onPublished(answer);
      edit.set(undefined);
      return answer;
    }
    return { title: "Publish these changes?", verb: "Publish", text, base, send, message: "Published." };
  }
  async function discard(): Promise<string> {
    editor.refuse([]);
    edit.set(undefined);
    return "Your edit is discarded.";
  }
  return (
    <Card
      title="Edit"
      tools={edited && <Badge tone="warn">not published</Badge>}
      about="Nothing changes until you have seen the difference and published it."
    >
      {input === undefined && (
        <Faint>The server was started with values that JSON cannot hold, so they are not shown.</Faint>
      )}
      {editor.element}
      <div class="row">
        <Review label="Review changes" look="main" propose={propose} refuse={editor.refuse} />
        {edited && (
          <Ask label="Discard the edit" title="Discard your edit?" run={discard}>
            <p>The editor goes back to the values that are published.</p>
          </Ask>
        )}
      </div>
    </Card>
  );
}

function Current({ loaded }: { readonly loaded: Status }): VNode {
  // The answer to a publication is here sooner than the status that is loaded after it.
  const [answer, setAnswer] = useState<Published>();
  const status = answer && answer.current > loaded.current ? { ...loaded, ...answer } : loaded;
  const { source, value, current, published, problem, problems } = status;
  const mayEdit = useMay("admin");
  if (value === undefined && current === 0)
    return <Heading title="Config" about="This game declares no config." />;
  const withdrawal: Proposal = {
    title: "Go back to the config file?",
    verb: "Withdraw",
    text: undefined,
    base: current,
    send: (replaces) =>
      call<Published>("config", "DELETE", { replaces }).then((next) => (setAnswer(next), next)),
    message: "Withdrawn. The config file is in force again.",
  };
  const badges = (
    <>
      <Badge>{source === "file" ? "from the file" : `publication ${current}`}</Badge>{" "}
      {problem && <Badge tone="bad">does not fit</Badge>}
    </>
  );
  return (
    <>
      <Heading title="Config" badges={badges} about="The numbers and texts that the game's rules read.">
        {published && <Review label="Withdraw" propose={() => withdrawal} />}
        <RoleNote needs="admin" to="change the config" />
      </Heading>
      {problems.length > 0 && (
        <ProblemList
          title="These published fields do not fit this process's rules. It uses earlier values or none:"
          problems={wholeProblems(problems)}
        />
      )}
      <div class="columns">
        {mayEdit && <Edit status={status} onPublished={setAnswer} />}
        <Card title="In force" about="After defaults and transforms.">
          <Tree name="the config" value={readable(value)} />
        </Card>
      </div>
      <Card title="History" about="To go back to a publication, open it and press Restore.">
        <Paged<PublicationSummary>
          route="config/publications"
          limit={10}
          empty="Nothing has been published yet."
          columns={{
            Publication: ({ id }) => <a href={href(["config", id])}>Publication {id}</a>,
            Time: ({ at }) => <Time at={at} />,
            Operator: (each) => <Who {...each} />,
            Action: kindOf,
            Changes: ({ changes }) => <ChangeLines changes={changes} most={3} />,
          }}
        />
      </Card>
    </>
  );
}

function Publication({
  detail,
  current,
}: {
  readonly detail: PublicationDetail;
  readonly current: number;
}): VNode {
  const { id, at, values, changes, problems } = detail;
  async function send(replaces: number): Promise<Published> {
    const answer = await call<Published>(path("config", "publications", id, "restore"), "POST", { replaces });
    go(href(["config"]));
    return answer;
  }
  const restoration: Proposal = {
    title: `Restore publication ${id}?`,
    verb: "Restore",
    text: values === undefined ? undefined : JSON.stringify(values),
    base: current,
    send,
    message: `Restored publication ${id}.`,
  };
  return (
    <>
      <Heading title={`Publication ${id}`} badges={id === current && <Badge tone="good">latest</Badge>}>
        {id !== current && problems.length === 0 && (
          <Review label="Restore" look="main" propose={() => restoration} />
        )}
        <RoleNote needs="admin" to="restore it" />
      </Heading>
      {problems.length > 0 && (
        <ProblemList
          title="It does not fit today's rules, so it cannot be restored:"
          problems={wholeProblems(problems)}
        />
      )}
      <Card>
        <Facts of={{ Time: <Time at={at} />, Operator: <Who {...detail} />, Action: kindOf(detail) }} />
      </Card>
      {changes && (
        <Card title="What it changed">
          <ChangeTable {...changes} />
        </Card>
      )}
      <Card title="Values">
        {values === undefined ? (
          <Faint>Those of the config file.</Faint>
        ) : (
          <Tree name="the values" value={values} />
        )}
      </Card>
    </>
  );
}

export function ConfigPage({ steps: [id] }: Place): VNode {
  const status = useLoad<Status>("config");
  const detail = useLoad<PublicationDetail>(
    id === undefined ? undefined : path("config", "publications", id),
  );
  return (
    <When loaded={status} title="Config">
      {(loaded) =>
        id === undefined ? (
          <Current loaded={loaded} />
        ) : (
          <When loaded={detail} title={`Publication ${id}`}>
            {(detail) => <Publication detail={detail} current={loaded.current} />}
          </When>
        )
      }
    </When>
  );
}
