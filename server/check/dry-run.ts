/** Loads documents as the new rules would, in memory alone, and keeps counts in place of the documents. */
import type { Entity } from "../../shared/define/entity.ts";
import { checkKey, idOf, type Address } from "../../shared/define/refs.ts";
import { messageOf, MetaroomError, quote } from "../../shared/errors.ts";
import { isRecord, type Json } from "../../shared/value.ts";
import { LETTER_TYPE } from "../runtime/delivery/letter.ts";
import { DeliveryTables } from "../runtime/entity/delivery-tables.ts";
import { EntityData } from "../runtime/entity/entity-data.ts";
import { versionOf } from "../runtime/support/outline.ts";
import type { EntityDocument } from "../stores/store.ts";
import { changedKey, removedEntity } from "./compare.ts";
import { isDanger, merge, note, shortened, type Finding } from "./finding.ts";
import { tryIndexes } from "./index-changes.ts";
import { judgePendingWork, type NewRules } from "./pending-work.ts";
import type { TimeLimit } from "./time-limit.ts";
import { loadFailure, SUBJECT, tryState } from "./try-state.ts";

/** How many different dangers are kept, and how many notes. */
export const MAX_FINDINGS = 1000;
const EXAMPLES = 3;

/** Of one entity type. All but the last two count documents. */
export interface Totals {
  documents: number;
  migrate: number;
  fail: number;
  lose: number;
  pending: number;
  stuck: number;
}

const hasRows = (table: unknown): boolean => isRecord(table) && Object.keys(table).length > 0;

function fitsKey(entity: Entity, key: unknown): boolean {
  try {
    checkKey(entity, key);
    return true;
  } catch {
    return false;
  }
}

/** A dead letter does not run by itself, so no player is worse off. */
function inLetter({ id, problem, remedy }: Finding): Finding {
  return note(`dead letter, ${id}`, `A dead letter could not be run again. ${problem}`, remedy);
}

export class DryRun {
  readonly totals = new Map<string, Totals>();
  documents = 0;
  /** Whether there were more than `MAX_FINDINGS` of a level. The totals are complete all the same. */
  readonly hasMore = { danger: false, note: false };
  readonly #kept = { danger: 0, note: 0 };
  readonly #findings = new Map<string, Finding>();
  readonly #rules: NewRules;
  readonly #limit: TimeLimit;

  constructor(rules: NewRules, limit: TimeLimit) {
    this.#rules = rules;
    this.#limit = limit;
  }

  get findings(): Finding[] {
    return [...this.#findings.values()];
  }

  /** Throws `HANDLER_TIMEOUT` if the rules do not return. */
  add(address: Address, document: EntityDocument): void {
    const { type, key } = address;
    const totals = this.totals.get(type) ?? {
      documents: 0,
      migrate: 0,
      fail: 0,
      lose: 0,
      pending: 0,
      stuck: 0,
    };
    this.totals.set(type, totals);
    totals.documents++;
    this.documents++;
    const found =
      type === LETTER_TYPE
        ? this.#tryWork(address, document, totals).filter(isDanger).map(inLetter)
        : [...this.#tryLoad(address, document, totals), ...this.#tryWork(address, document, totals)];
    for (const finding of merge(found)) this.#count(finding, shortened(idOf({ type, key }), 100));
  }

  #tryLoad({ type, key }: Address, document: EntityDocument, totals: Totals): Finding[] {
    const entity = this.#rules.game.entities.get(type);
    if (!entity || !fitsKey(entity, key)) {
      totals.fail++;
      return [entity ? changedKey(entity) : removedEntity(type)];
    }
    const version = document.version ?? 1;
    const isCurrent = version === versionOf(entity);
    const attempt = (): ReturnType<typeof tryState> => tryState(entity, document.state, version);
    const { state, failures, losses } = isCurrent
      ? attempt()
      : this.#limit(`A migration of ${type} ${quote(key)}`, attempt);
    let data: EntityData | undefined;
    try {
      // Loading has the last word: it also reads the format, the keys of maps and the engine's own tables.
      if (failures.length === 0)
        data = EntityData.from(
          entity,
          key,
          { ...document, state: state as Json, version: versionOf(entity) },
          0,
        );
    } catch (error) {
      if (!(error instanceof MetaroomError)) throw error;
      failures.push(loadFailure(type, messageOf(error).replace(`${entity.title} ${quote(key)}`, SUBJECT)));
    }
    if (failures.length > 0) {
      totals.fail++;
      return failures;
    }
    if (!isCurrent) totals.migrate++;
    if (losses.some(isDanger)) totals.lose++;
    if (!data?.indexes) return losses;
    return [...losses, ...this.#limit(`An index of ${type} ${quote(key)}`, () => tryIndexes(data))];
  }

  #tryWork({ type, key }: Address, document: EntityDocument, totals: Totals): Finding[] {
    if (!hasRows(document.reminders) && !hasRows(document.outbox)) return [];
    const what = `A command's migration or schema, given the pending work of ${type} ${quote(key)},`;
    return this.#limit(what, () => {
      try {
        const rows = judgePendingWork(this.#rules, new DeliveryTables(document));
        totals.pending += rows.length;
        totals.stuck += rows.filter((findings) => findings.some(isDanger)).length;
        return rows.flat();
      } catch (error) {
        return [loadFailure(type, `${SUBJECT} has a damaged document: ${messageOf(error)}.`)];
      }
    });
  }

  #count(finding: Finding, example: string): void {
    const { id, level } = finding;
    const known = this.#findings.get(id);
    if (!known && this.#kept[level]++ >= MAX_FINDINGS) return void (this.hasMore[level] = true);
    const seen = known?.seen ?? { count: 0, examples: [] };
    if (!known || (isDanger(finding) && !isDanger(known))) this.#findings.set(id, { ...finding, seen });
    if (seen.count++ < EXAMPLES) seen.examples.push(example);
  }
}
