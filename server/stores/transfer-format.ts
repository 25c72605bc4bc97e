import { StringDecoder } from "node:string_decoder";
import { z } from "zod";
import { MetaroomError, quote } from "../../shared/errors.ts";
import { isRecord } from "../../shared/value.ts";
import { STORED_TYPE } from "./addresses.ts";
import { DOCUMENT_FORMAT, type DumpItem, FORMAT } from "./store.ts";

/** The layout of the file, apart from that of the documents in it. */
const VERSION = 1;
const MAX_LINE = 128_000_000;

export interface Counts {
  entities: number;
  notes: number;
}

const Header = z.object({ metaroom: z.literal("export"), version: z.int().min(1) });
const Closing = z.object({ end: z.object({ entities: z.int(), notes: z.int() }) });
const Entity = z.object({
  type: z.string().regex(STORED_TYPE),
  key: z.union([z.string(), z.int()]),
  // No more is asked, so that a document damaged by hand can still be backed up and moved.
  document: z.object({}),
});
const Note = z.object({
  note: z.object({
    kind: z.string(),
    id: z.string(),
    player: z.string().optional(),
    body: z.unknown().refine((body) => body !== undefined),
  }),
});

export function headerLine(game: string): string {
  return `${JSON.stringify({ metaroom: "export", version: VERSION, game })}\n`;
}

export function closingLine(counts: Counts): string {
  return `${JSON.stringify({ end: counts })}\n`;
}

/** Counts the item, and gives the total. */
export function countItem(counts: Counts, item: DumpItem): number {
  counts["note" in item ? "notes" : "entities"]++;
  return counts.entities + counts.notes;
}

function refuse(reason: string): MetaroomError {
  return new MetaroomError("INVALID_VALUE", `Cannot import the file: ${reason}`);
}

/** `node:readline` has no limit, and in some versions also splits at U+2028, which JSON leaves in text. */
async function* lines(source: AsyncIterable<Buffer | string>): AsyncGenerator<string> {
  const decoder = new StringDecoder();
  let rest = "";
  for await (const chunk of source) {
    const parts = decoder.write(chunk).split("\n");
    parts[0] = rest + parts[0]!;
    rest = parts.pop()!;
    if (rest.length > MAX_LINE)
      throw refuse(`a line is over ${MAX_LINE} characters. Use a file made by export.`);
    yield* parts;
  }
  yield rest;
}

function parse(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

function checkHeader(value: unknown, game: string): void {
  const version = Header.safeParse(value).data?.version;
  if (!version || !isRecord(value))
    throw refuse("it is no Metaroom export. Unpack it first if it is compressed.");
  if (version > VERSION) throw refuse(`its version, ${version}, is newer than ${VERSION}. Upgrade Metaroom.`);
  if (value.game !== game)
    throw refuse(`it holds the game ${quote(value.game)}, not ${quote(game)}. Name that game.`);
}

/** The items of an export. Throws at the first sign that it is not a whole export of this game. */
export async function* readExport(
  source: AsyncIterable<Buffer | string>,
  game: string,
): AsyncGenerator<{ item: DumpItem; length: number }> {
  const counts = { entities: 0, notes: 0 };
  let closing: Counts | undefined;
  let number = 0;
  for await (const line of lines(source)) {
    const value = parse(line);
    if (++number === 1) checkHeader(value, game);
    if (number === 1 || line.trim() === "") continue;
    if (closing) throw refuse(`line ${number} follows the closing line. Import one export at a time.`);
    const shape =
      isRecord(value) && "end" in value ? Closing : isRecord(value) && "note" in value ? Note : Entity;
    if (!shape.safeParse(value).success)
      throw refuse(`line ${number} is damaged or cut short. Export again.`);
    if (shape === Closing) {
      closing = (value as { end: Counts }).end;
      continue;
    }
    const item = value as DumpItem;
    const [format, known] =
      "note" in item ? [item.note.format, FORMAT] : [item.document.format, DOCUMENT_FORMAT];
    if (format > known)
      throw refuse(`line ${number} has format ${format}, newer than ${known}. Upgrade Metaroom.`);
    countItem(counts, item);
    yield { item, length: line.length };
  }
  if (!closing) throw refuse("it is cut short, as its closing line is missing. Export or copy it again.");
  if (closing.entities !== counts.entities || closing.notes !== counts.notes) {
    throw refuse(
      `it has ${counts.entities} entities and ${counts.notes} notes, but should have ${closing.entities} and ${closing.notes}. Export again.`,
    );
  }
}
