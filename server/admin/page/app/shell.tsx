/** @jsxImportSource preact */
/** What is on every page: the sections, the search field and the notice. */
import type { VNode } from "preact";
import { useErrorBoundary, useLayoutEffect, useState } from "preact/hooks";
import { messageOf } from "../../../../shared/errors.ts";
import type { GameSummary, Me, Overview, Role } from "../../shapes.ts";
import { go, href, place, type Place } from "./core/address.ts";
import { counted } from "./core/format.ts";
import { OFTEN, refresh, SELDOM, useLoad, type Loaded } from "./core/load.ts";
import { notice } from "./core/notices.ts";
import { may, ROLES, SessionContext, useSession } from "./core/session.ts";
import { AuditPage } from "./pages/audit.tsx";
import { BansPage } from "./pages/bans.tsx";
import { ConfigPage } from "./pages/config.tsx";
import { DeadLettersPage } from "./pages/dead-letters.tsx";
import { EntitiesPage } from "./pages/entities.tsx";
import { IncidentsPage } from "./pages/incidents.tsx";
import { JobsPage } from "./pages/jobs.tsx";
import { LoginsPage } from "./pages/logins.tsx";
import { OperatorsPage } from "./pages/operators.tsx";
import { OverviewPage } from "./pages/overview.tsx";
import { PlayersPage } from "./pages/players.tsx";
import { Badge, Heading, Problem, When } from "./parts/layout.tsx";

type PageProps = Place & { readonly overview: Loaded<Overview> };

interface Section {
  readonly label: string;
  readonly Page: (props: PageProps) => VNode;
  readonly needs?: Role;
}

/** By the first step of the address. */
const SECTIONS = new Map<string, Section>([
  ["", { label: "Overview", Page: OverviewPage }],
  ["players", { label: "Players", Page: PlayersPage }],
  ["dead-letters", { label: "Dead letters", Page: DeadLettersPage }],
  ["logins", { label: "Logins", Page: LoginsPage }],
  ["bans", { label: "Bans", Page: BansPage }],
  ["entities", { label: "Entities", Page: EntitiesPage }],
  ["config", { label: "Config", Page: ConfigPage }],
  ["jobs", { label: "Jobs", Page: JobsPage }],
  ["incidents", { label: "Incidents", Page: IncidentsPage }],
  ["audit", { label: "Audit", Page: AuditPage }],
  ["operators", { label: "Operators", Page: OperatorsPage, needs: "admin" }],
]);

function Sections({ section, overview }: PageProps): VNode {
  const { me } = useSession();
  const warnings = overview.data?.warnings.length ?? 0;
  const offered = [...SECTIONS].filter(([, { needs }]) => may(me, needs));
  return (
    <nav aria-label="Sections">
      {offered.map(([name, { label }]) => (
        <a href={href([name])} aria-current={name === section ? "page" : undefined}>
          {label}{" "}
          {name === "" && (overview.error || warnings > 0) && (
            <Badge tone="bad">{overview.error ? "no answer" : counted(warnings, "warning")}</Badge>
          )}
        </a>
      ))}
      <a href="../monitor/">Monitor</a>
    </nav>
  );
}

function Search({ query }: Place): VNode {
  const [text, setText] = useState("");
  useLayoutEffect(() => setText(query.q ?? ""), [query.q]);
  function submit(event: Event): void {
    event.preventDefault();
    notice.set(undefined);
    go(href(["players"], { q: text.trim() }));
    refresh();
  }
  return (
    <form role="search" onSubmit={submit}>
      <input
        type="search"
        aria-label="Find a player"
        placeholder="Find a player by name, id or login"
        spellcheck={false}
        value={text}
        onInput={(event) => setText(event.currentTarget.value)}
      />
      <button>Find</button>
    </form>
  );
}

function Notice(): VNode {
  const shown = notice.use();
  return (
    <div role="status" class="notices">
      {shown && (
        <div class={shown.failed ? "notice bad" : "notice good"}>
          <p>{shown.text}</p>
          <button type="button" class="quiet" onClick={() => notice.set(undefined)}>
            Dismiss
          </button>
        </div>
      )}
    </div>
  );
}

function Content(props: PageProps): VNode {
  const [error] = useErrorBoundary(reportError);
  useLayoutEffect(() => scrollTo(0, 0), []);
  const found = SECTIONS.get(props.section);
  if (!found) return <Heading title="There is no such page" about="Choose one of the sections." />;
  if (!error) return <found.Page {...props} />;
  return (
    <>
      <Heading title={found.label} />
      <Problem>This page could not be drawn: {messageOf(error)}</Problem>
    </>
  );
}

function Shell(): VNode {
  const { game, me } = useSession();
  const here = place.use();
  const props = { ...here, overview: useLoad<Overview>("overview", here.section === "" ? OFTEN : SELDOM) };
  return (
    <div class="shell">
      <header>
        <button type="button" class="skip" onClick={() => document.querySelector("h1")?.focus()}>
          Skip to the page
        </button>
        <p class="brand">
          <strong>{game.name}</strong> <span class="faint">Metaroom console</span>
        </p>
        <Search {...here} />
        <p class="me" title={ROLES[me.role]}>
          {me.name} <Badge>{me.role}</Badge>
        </p>
      </header>
      <Sections {...props} />
      <main>
        <Content key={JSON.stringify([here.section, here.steps])} {...props} />
        <Notice />
      </main>
    </div>
  );
}

export function Console(): VNode {
  const [game, me] = [useLoad<GameSummary>("game"), useLoad<Me>("me")];
  if (!game.data || !me.data) {
    return (
      <main>
        <When loaded={{ error: game.error ?? me.error }} title="The console could not start">
          {() => null}
        </When>
      </main>
    );
  }
  return (
    <SessionContext.Provider value={{ game: game.data, me: me.data }}>
      <Shell />
    </SessionContext.Provider>
  );
}
