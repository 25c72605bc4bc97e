import { isUtf8 } from "node:buffer";
import { readFileSync, statSync } from "node:fs";
import { isMetaroomError, messageOf, MetaroomError } from "../../shared/errors.ts";

const MAX_BYTES = 16_000_000;
const SAVE_AS_UTF8 = "Save the file as UTF-8.";

/**
 * Reads a file that a person typed. UTF-8 and UTF-16, with or without a byte-order mark, give the same
 * text, with "\n" for every line end. Anything else throws BAD_CONFIG.
 */
export function readText(path: string): string {
  return decodeText(readBytes(path), path);
}

/** The same for bytes from elsewhere, which `path` names in errors. */
export function decodeText(bytes: Buffer, path: string): string {
  const encoding = encodingOf(bytes);
  if (encoding === "utf-8" && !isUtf8(bytes)) {
    const line = splitLines(bytes.toString("latin1")).findIndex((row) => !isUtf8(Buffer.from(row, "latin1")));
    throw new MetaroomError(
      "BAD_CONFIG",
      `${path}:${line + 1}: this line is not UTF-8. It may be in a legacy code page such as Windows-1252, ` +
        `and the file does not say which. ${SAVE_AS_UTF8}`,
    );
  }
  const text = decode(bytes, encoding);
  if (text === undefined || text.includes("\0")) {
    throw new MetaroomError("BAD_CONFIG", `${path} is not whole UTF-8 or UTF-16 text. ${SAVE_AS_UTF8}`);
  }
  // Files that were joined carry a mark at the start of each part.
  return splitLines(text)
    .map((line) => line.replace(/^\uFEFF+/, ""))
    .join("\n");
}

function splitLines(text: string): string[] {
  return text.split(/\r*\n|\r/);
}

function readBytes(path: string): Buffer {
  try {
    if (statSync(path).size <= MAX_BYTES) return readFileSync(path);
    throw new MetaroomError("BAD_CONFIG", `${path} is larger than ${MAX_BYTES} bytes. Make it smaller.`);
  } catch (cause) {
    if (isMetaroomError(cause)) throw cause;
    throw new MetaroomError(
      "BAD_CONFIG",
      `${path} cannot be read (${messageOf(cause)}). Check that it is a file and that this user may read it.`,
      { cause },
    );
  }
}

function encodingOf(bytes: Buffer): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  // UTF-8 text has no zero byte. UTF-16 has one beside each ASCII character, and its side tells the order.
  let even = 0;
  let odd = 0;
  for (let at = bytes.indexOf(0); at >= 0; at = bytes.indexOf(0, at + 1)) {
    if (at % 2 === 0) even++;
    else odd++;
  }
  // A stray zero or two in UTF-8 must be reported, not read as a page of Chinese.
  if (Math.abs(odd - even) * 16 <= bytes.length) return "utf-8";
  return odd > even ? "utf-16le" : "utf-16be";
}

function decode(bytes: Buffer, encoding: string): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}
