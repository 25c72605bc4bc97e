import type { Game } from "../../shared/define/game.ts";
import type { Json } from "../../shared/value.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { describeProblems, listed, type ConfigProblem } from "../runtime/support/config-problems.ts";
import { checkConfig, type Config } from "../runtime/support/config.ts";
import { memoryStore } from "../stores/memory.ts";
import { CONFIG_NOTES, type Note } from "../stores/store.ts";
import { changesBetween, type Changes } from "./config-changes.ts";
import { ConflictError } from "./config-conflict.ts";
import { fitPublication } from "./config-fallback.ts";
import { inTurns } from "../runtime/support/notes.ts";
import { recordPast } from "./past-publications.ts";
import {
  copyToSingleNote,
  getPublication,
  readLatest,
  record,
  type Latest,
  type NoteReader,
  type Publication,
} from "./publications.ts";

type RuntimeParts = Pick<Runtime, "game" | "rules" | "store" | "cluster" | "clock" | "log" | "setConfig">;

export const PUBLISHED = "The published config";

export interface ConfigStatus {
  readonly source: "published" | "file";
  /** The id of the latest publication, which the next one names as `replaces`. 0 if there has been none. */
  readonly current: number;
  /** What to edit and publish: the published values or the file's, before defaults and transforms. */
  readonly input: Json | undefined;
  /** What handlers read now, packed. */
  readonly value: Json | undefined;
  readonly published: { readonly at: number; readonly values: Json } | undefined;
  /** Why the published config is not in force as it stands. */
  readonly problem: string | undefined;
  readonly problems: readonly ConfigProblem[];
}

/** What an operator asks for. Without `replaces`, it replaces whichever publication is the latest. */
export type Proposal = Pick<Publication, "by" | "operator" | "values" | "restores" | "leftOut"> & {
  readonly replaces: number | undefined;
};

/** The kinds of note that `publishedConfigProblems` needs of an export. */
export const CONFIG_NOTE_KINDS: readonly string[] = Object.values(CONFIG_NOTES);

/**
 * The fields of the published config that do not fit the game's rules: none if it fits or nothing is published.
 * `from` is a store, which is only read, or the notes of an export.
 */
export async function publishedConfigProblems(
  game: Game,
  from: NoteReader | readonly Note[],
): Promise<readonly ConfigProblem[]> {
  if ("getNote" in from) {
    const values = (await readLatest(from)).current?.values;
    return values === undefined ? [] : checkConfig(game, values).problems;
  }
  const store = memoryStore();
  await store.restore(from.filter(({ kind }) => CONFIG_NOTE_KINDS.includes(kind)).map((note) => ({ note })));
  return publishedConfigProblems(game, store);
}

/** Values from code may hold a Map or a Date, which an editor cannot give back. */
function asJson(values: unknown): Json | undefined {
  const isJson = (value: unknown): boolean =>
    typeof value === "object" && value !== null
      ? (Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype) &&
        Object.values(value).every(isJson)
      : typeof value !== "bigint" && typeof value !== "function";
  return isJson(values) ? (values as Json) : undefined;
}

/** A published config takes the place of the one that the server started with, until it is withdrawn. */
export class PublishedConfig {
  readonly #runtime: RuntimeParts;
  readonly #file: Config;
  readonly #fileInput: Json | undefined;
  readonly #inTurn = inTurns();
  #current: Publication | undefined;
  #problems: readonly ConfigProblem[] = [];
  #hasSearchedAudit = false;

  constructor(runtime: RuntimeParts) {
    this.#runtime = runtime;
    this.#file = runtime.rules.config;
    this.#fileInput = runtime.game.config && asJson(this.#file.input ?? {});
    runtime.cluster.serve("admin.config", () => this.refresh().then(() => this.status.problem ?? null));
  }

  get status(): ConfigStatus {
    const { id = 0, at = 0, values } = this.#current ?? {};
    const { version } = this.#runtime.rules.config;
    const problems = this.#problems;
    const isFile = values === undefined || (problems.length > 0 && version.id === this.#file.version.id);
    return {
      source: isFile ? "file" : "published",
      current: id,
      input: values ?? this.#fileInput,
      value: version.value,
      published: values === undefined ? undefined : { at, values },
      problem: problems.length > 0 ? describeProblems(PUBLISHED, problems) : undefined,
      problems: listed(problems),
    };
  }

  /** Puts the latest publication in force. */
  refresh(): Promise<void> {
    return this.#inTurn(async () => this.#follow(await readLatest(this.#runtime.store)));
  }

  /** The same, after making the history complete, so that each id which an operator is told is a stored one. */
  settle(): Promise<void> {
    return this.#inTurn(async () => this.#follow(await this.#readRecorded()));
  }

  /** Gives the new publication's id once it is stored. Throws a `ConflictError` if it replaces a stale one. */
  publish({ replaces, ...proposal }: Proposal): Promise<number> {
    const { store, clock } = this.#runtime;
    return this.#inTurn(async () => {
      for (;;) {
        const latest = await this.#readRecorded();
        const { id: current = 0, at, by, operator } = latest.current ?? {};
        const changes = this.#changes(latest.current, proposal);
        if (replaces !== undefined && replaces !== current) {
          const theirs = this.#changes(await getPublication(store, replaces), latest.current);
          throw new ConflictError(replaces, { current, at, by, operator, theirs, yours: changes });
        }
        const id = current + 1;
        if (await record(store, { id, at: clock.now(), ...proposal, changes }, latest)) return id;
      }
    });
  }

  /** What publishing these values would change, and the publication that it would replace. */
  async preview(values: Json | undefined): Promise<{ current: number; changes: Changes }> {
    await this.settle();
    return { current: this.status.current, changes: this.#changes(this.#current, { values }) };
  }

  /** Has every process that answers follow the latest publication, and gives the problems that any have with it. */
  async announce(): Promise<string[]> {
    const { cluster, log } = this.#runtime;
    await this.refresh();
    const answers = await cluster.requestAll("admin.config", null).catch((err: unknown) => {
      log.warn({ err }, "Other processes were not told of the config, and follow with their next refresh");
      return [] as Json[];
    });
    return [...new Set(answers.filter((answer) => typeof answer === "string"))];
  }

  #changes(before: Pick<Publication, "values"> | undefined, after: typeof before): Changes {
    return changesBetween(before?.values ?? this.#fileInput, after?.values ?? this.#fileInput);
  }

  async #readRecorded(): Promise<Latest> {
    const { store, clock } = this.#runtime;
    for (;;) {
      const latest = await readLatest(store);
      const isComplete = latest.current ? latest.current === latest.recorded : this.#hasSearchedAudit;
      if (isComplete) return latest;
      await recordPast(store, latest, this.#fileInput, clock.now());
      this.#hasSearchedAudit = true;
    }
  }

  async #follow(latest: Latest): Promise<void> {
    const { store, game } = this.#runtime;
    const { current } = latest;
    const keyOf = (each?: Publication): string => JSON.stringify([each?.id, each?.at, each?.values]);
    if (keyOf(current) !== keyOf(this.#current)) {
      const { config, problems } = await fitPublication(store, game, this.#file, current);
      [this.#current, this.#problems] = [current, problems];
      this.#runtime.setConfig(config);
      this.#report();
    }
    // Another process may have published meanwhile, and our copy must not stay on top of its own.
    if (await copyToSingleNote(store, latest)) await this.#follow(await readLatest(store));
  }

  // A server that refused to start over a misfit could not be reached to publish a better config.
  #report(): void {
    const { log } = this.#runtime;
    const { current: publication, published, problem } = this.status;
    const fields = { publication, publishedAt: published?.at, problem };
    if (problem)
      log.error(
        fields,
        "The published config does not fit these rules; using earlier values for what does not",
      );
    else if (published) log.info(fields, "The published config is in force, in place of the config file");
    else log.info(fields, "The config file is in force");
  }
}
