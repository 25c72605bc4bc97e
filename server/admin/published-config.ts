import type { Game } from "../../shared/define/game.ts";
import { messageOf } from "../../shared/errors.ts";
import type { Json } from "../../shared/value.ts";
import type { ConfigProblem } from "../runtime/support/config-problems.ts";
import { checkConfig, parseConfig, type Config } from "../runtime/support/config.ts";
import type { Runtime } from "../runtime/runtime.ts";
import { memoryStore } from "../stores/memory.ts";
import { FORMAT, type Note, type Store } from "../stores/store.ts";
import { inTurns } from "./notes.ts";

type RuntimeParts = Pick<Runtime, "game" | "rules" | "store" | "cluster" | "clock" | "log" | "setConfig">;

const NOTE = { kind: "config", id: "published" };

/** The values are kept as given, so that a later deploy's defaults fill the rest. */
export type Publication = { readonly at: number; readonly values: Json };

export interface ConfigStatus {
  readonly source: "published" | "file";
  /** What handlers read now, packed. */
  readonly value: Json | undefined;
  readonly published: Publication | undefined;
  /** Why the published config is not in force. */
  readonly problem: string | undefined;
}

export async function readPublication(store: Store): Promise<Publication | undefined> {
  return (await store.getNote(NOTE.kind, NOTE.id))?.body as Publication | undefined;
}

/** The kinds of note that `publishedConfigProblems` needs of an export. */
export const CONFIG_NOTE_KINDS: readonly string[] = [NOTE.kind];

/**
 * The fields of the published config that do not fit the game's rules: none if it fits or nothing is published.
 * `from` is a store, which is only read, or the notes of an export.
 */
export async function publishedConfigProblems(
  game: Game,
  from: Store | readonly Note[],
): Promise<readonly ConfigProblem[]> {
  const store = "getNote" in from ? from : memoryStore();
  if (!("getNote" in from))
    await store.restore(
      from.filter(({ kind }) => CONFIG_NOTE_KINDS.includes(kind)).map((note) => ({ note })),
    );
  const published = await readPublication(store);
  return published ? checkConfig(game, published.values).problems : [];
}

export function parsePublished(game: Game, values: Json): Config {
  return parseConfig(game, values, "The published config");
}

/** A published config takes the place of the one that the server started with, until it is withdrawn. */
export class PublishedConfig {
  readonly #runtime: RuntimeParts;
  readonly #fromFile: Config;
  readonly #inTurn = inTurns();
  #published: Publication | undefined;
  #problem: string | undefined;

  constructor(runtime: RuntimeParts) {
    this.#runtime = runtime;
    this.#fromFile = runtime.rules.config;
    runtime.cluster.serve("admin.config", () => this.refresh().then(() => null));
  }

  get status(): ConfigStatus {
    return {
      source: this.#published && !this.#problem ? "published" : "file",
      value: this.#runtime.rules.config.version.value,
      published: this.#published,
      problem: this.#problem,
    };
  }

  /** Resolves once every process that answers has followed. `undefined` withdraws. */
  async set(values: Json | undefined): Promise<void> {
    const { store, cluster, clock } = this.#runtime;
    if (values === undefined) await store.deleteNotes(NOTE.kind, { id: NOTE.id });
    else await store.putNote({ format: FORMAT, ...NOTE, body: { at: clock.now(), values } });
    await this.refresh();
    // A process that Redis cannot reach follows with its next refresh.
    await cluster.requestAll("admin.config", null).catch(() => {});
  }

  refresh(): Promise<void> {
    return this.#inTurn(async () => {
      const published = await readPublication(this.#runtime.store);
      if (JSON.stringify(published) === JSON.stringify(this.#published)) return;
      this.#published = published;
      this.#problem = undefined;
      this.#runtime.setConfig((published && this.#parse(published)) ?? this.#fromFile);
    });
  }

  // A server that refused to start over this could not be reached to publish a better one.
  #parse({ at, values }: Publication): Config | undefined {
    const { game, log } = this.#runtime;
    try {
      const config = parsePublished(game, values);
      log.info({ publishedAt: at }, "The published config is in force, in place of the config file");
      return config;
    } catch (error) {
      this.#problem = messageOf(error);
      log.error({ problem: this.#problem }, "The published config does not fit these rules; using the file");
      return undefined;
    }
  }
}
