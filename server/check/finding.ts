/** One thing that a check has to say. */
export interface Finding {
  /** The same whether the rules or the documents show it. A snapshot's `accepted` lists these. */
  readonly id: string;
  /** A note fails no check. */
  readonly level: "danger" | "note";
  /** What has changed, and what players would see. */
  readonly problem: string;
  readonly remedy: string;
  /** How many documents show it, and the ids of a few. */
  readonly seen?: { count: number; readonly examples: string[] };
}

export function danger(id: string, problem: string, remedy: string): Finding {
  return { id, level: "danger", problem, remedy };
}

export function note(id: string, problem: string, remedy: string): Finding {
  return { id, level: "note", problem, remedy };
}

export const isDanger = ({ level }: Finding): boolean => level === "danger";

/**
 * The line of a snapshot's `accepted` that silences a finding. Real documents that would not load, and real work that
 * would not run, need one of their own: accepting a change on a developer's machine must not give those up.
 */
export function acceptanceOf({ id, seen }: Finding): string {
  return seen && /^(fails|command|arguments) /.test(id) ? `stored: ${id}` : id;
}

/** One finding for each id. The first danger gives the words, or else the first note; any may add the documents. */
export function merge(findings: readonly Finding[]): Finding[] {
  const byId = new Map<string, Finding>();
  for (const finding of findings) {
    const first = byId.get(finding.id) ?? finding;
    byId.set(
      finding.id,
      isDanger(finding) && !isDanger(first) ? { ...first, ...finding } : { ...finding, ...first },
    );
  }
  return [...byId.values()];
}

export const counted = (count: number, one: string, many = `${one}s`): string =>
  `${count.toLocaleString("en")} ${count === 1 ? one : many}`;

export const shortened = (text: string, length = 300): string =>
  text.length > length ? `${text.slice(0, length)}…` : text;

/** Names come from files and documents, and one may be `constructor`. */
export function own<T>(record: Readonly<Record<string, T>>, name: string): T | undefined {
  return Object.hasOwn(record, name) ? record[name] : undefined;
}
