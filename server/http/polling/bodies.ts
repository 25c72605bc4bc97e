/** Checks the outline of polling requests. The runtime checks the messages within. */
import { encodings, type EncodingName } from "../../../shared/encoding.ts";
import type { Cursor, Upload } from "../../../shared/polling.ts";
import { isRecord } from "../../../shared/value.ts";
import { badMessage, isCount } from "../../runtime/sync/client-messages.ts";

const MOST_LINKS = 1024;

const isName = (value: unknown): boolean => typeof value === "string" && /^[\w-]{1,64}$/.test(value);

export function decodeBody(body: Buffer, encoding: EncodingName): Record<string, unknown> {
  try {
    const decoded = encodings[encoding].decodeMessage(body);
    if (isRecord(decoded)) return decoded;
  } catch {
    // It gets the same answer as any other body that is no object.
  }
  throw badMessage(`the body is not an object in ${encoding}, as its content-type says`);
}

export function readCursors(body: Buffer, encoding: EncodingName): Cursor[] {
  const { links } = decodeBody(body, encoding);
  const isCursor = (link: unknown): boolean =>
    isRecord(link) && isName(link.process) && isName(link.id) && isCount(link.received);
  if (!Array.isArray(links) || links.length === 0 || links.length > MOST_LINKS || !links.every(isCursor))
    throw badMessage(`"links" lists 1 to ${MOST_LINKS} of { process, id, received }`);
  const cursors = (links as Cursor[]).map(({ process, id, received }) => ({ process, id, received }));
  if (new Set(cursors.map(({ id }) => id)).size < cursors.length) throw badMessage("a link is listed twice");
  return cursors;
}

export function readUpload(body: Buffer, encoding: EncodingName): Upload {
  const upload = decodeBody(body, encoding);
  if (isName(upload.process) && isName(upload.id) && isCount(upload.sent) && Array.isArray(upload.messages))
    return upload as unknown as Upload;
  throw badMessage("an upload is { process, id, sent, messages, last }");
}
