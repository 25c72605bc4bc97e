/** One thing that a check has to say. */
export interface Finding {
  /** The same whether the rules or the documents show it. A snapshot's `accepted` lists these. */
  readonly id: string;
  /** What `accepted` must list as well, where the documents show more than the rules did. */
  readonly alsoId?: string;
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
