/** Reads stored documents as `docs/contributing/formats.md` describes them, without the runtime's own readers. */
import type { EntityDocument } from "../../../server/stores/store.ts";

export const LETTER_TYPE = "_letter";

export interface StoredState {
  readonly gold: number;
  readonly line: number;
  readonly call: string;
  readonly mood: string;
  readonly plans: Readonly<Record<string, number>>;
}

interface Row {
  readonly order?: { readonly name: string; readonly args: string };
  readonly action?: { readonly args: string };
  readonly failure?: { readonly code: string; readonly certain?: boolean };
  readonly onFail?: object;
  readonly round?: number;
  readonly keptAt?: number;
}

export interface StoredLetter {
  /** The id under which an operator sees it. */
  readonly id: string;
  /** The command's name, or `ship` for the action. */
  readonly name: string;
  /** The id of the call that it belongs to, and the gold that it carries. */
  readonly call: string;
  readonly amount: number;
  /** It waits for an operator. Otherwise it is still being stored, or is being run again. */
  readonly isWaiting: boolean;
  /** It says that its command has not run. */
  readonly isCertain: boolean;
}

export const isLetter = (id: string): boolean => id.startsWith(`${LETTER_TYPE}:`);

export const stateOf = ({ state }: EntityDocument): StoredState => state as unknown as StoredState;

export function rowsOf(document: EntityDocument, table: "outbox" | "reminders"): Row[] {
  return Object.values((document[table] ?? {}) as Record<string, Row>);
}

export function argsOf({ order, action }: Row): { readonly id: string; readonly amount?: number } {
  return JSON.parse((order ?? action)!.args) as { id: string };
}

/** The delivery that the document of a dead letter holds, if it still has one. */
export function letterIn(id: string, document: EntityDocument): StoredLetter | undefined {
  const [row] = rowsOf(document, "outbox");
  if (!row) return undefined;
  const { id: call, amount = 0 } = argsOf(row);
  return {
    id: `${id.slice(LETTER_TYPE.length + 1)}.${row.round ?? 0}`,
    name: row.order?.name ?? "ship",
    call,
    amount,
    isWaiting: row.keptAt !== undefined,
    isCertain: row.failure?.certain === true,
  };
}
