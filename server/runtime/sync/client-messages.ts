/** Checks the outline of what a client sends. Arguments are checked with their command. */
import { addExtension } from "msgpackr";
import { MetaroomError } from "../../../shared/errors.ts";
import { PROTOCOL, REPORTED_WRITES, type ClientMessage, type Hello } from "../../../shared/protocol.ts";
import { isRecord, pack } from "../../../shared/value.ts";
import { serverLimits } from "../support/limits.ts";

// msgpackr reads its own "bundled strings" whatever its options say. Each mention of a bundle decodes it
// anew, so one frame of legal size could fill the heap. No client of ours or of Colyseus writes them.
addExtension({
  type: 0x62,
  unpack() {
    throw new Error("it holds bundled strings");
  },
});

export const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0;
const isOptionalInteger = (value: unknown): boolean => value === undefined || Number.isSafeInteger(value);
const isOptionalText = (value: unknown, most: number): boolean =>
  value === undefined || (typeof value === "string" && value.length <= most);

/** The length of a version or a stamp. */
const NAME = 1000;

function isCommand(command: unknown): boolean {
  if (!Array.isArray(command)) return false;
  const [seq, name, args, time, before, after] = command as unknown[];
  return (
    isCount(seq) &&
    seq !== 0 &&
    typeof name === "string" &&
    Array.isArray(args) &&
    isOptionalInteger(time) &&
    isOptionalInteger(before) &&
    isOptionalInteger(after)
  );
}

function isReport(writes: unknown): boolean {
  if (!Array.isArray(writes) || writes.length > REPORTED_WRITES) return false;
  try {
    pack(writes, "A report");
  } catch {
    return false;
  }
  return writes.every((write) => Array.isArray(write) && Array.isArray(write[0]));
}

export function badMessage(problem: string): MetaroomError {
  return new MetaroomError("BAD_MESSAGE", `The server cannot read this message: ${problem}.`);
}

export function checkMessage(message: unknown): ClientMessage {
  if (!Array.isArray(message)) throw badMessage("it is not a list");
  const [kind, number, list] = message as unknown[];
  if (kind === "commands") {
    if (!isCount(number) || !Array.isArray(list) || !list.every(isCommand))
      throw badMessage("a command needs a number from 1, a name and its arguments");
  } else if (kind === "report") {
    if (!isCount(number) || !isReport(list))
      throw badMessage("a report needs a command's number and its writes");
  } else if (kind !== "ping") {
    throw badMessage('its kind is not "commands", "report" or "ping"');
  }
  return message as unknown as ClientMessage;
}

/** The entity's type and key are checked against the game. */
export function checkHello(hello: unknown): Hello {
  if (!isRecord(hello)) throw badMessage("the join options are not an object");
  const { protocol, type, key, client, answered, since, wire, version, fields, gameVersion, build } = hello;
  if (protocol !== PROTOCOL)
    throw new MetaroomError("OUTDATED", `This server speaks protocol ${PROTOCOL}. Reload the page.`);
  if (typeof client !== "string" || !/^[\w-]{1,40}$/.test(client))
    throw badMessage('"client" is 1 to 40 letters, digits, "-" or "_"');
  if (!isCount(answered) || !isOptionalInteger(since) || !isOptionalInteger(wire))
    throw badMessage('"answered", "since" and "wire" are whole numbers');
  if (version !== undefined && (!isCount(version) || version === 0))
    throw badMessage('"version" is a whole number from 1');
  if (!isOptionalText(fields, Infinity) || !isOptionalText(gameVersion, NAME) || !isOptionalText(build, NAME))
    throw badMessage(`"fields" is text, and "gameVersion" and "build" are text of up to ${NAME} characters`);
  // A seat keeps its hello. A client with a longer declaration can play as long as that is the server's too.
  const kept = isOptionalText(fields, serverLimits.declarationLength) ? fields : undefined;
  const rules = { wire, version, fields: kept, gameVersion, build };
  const abilities = { parts: hello.parts === true, predicts: hello.predicts === true };
  return { protocol, type, key, client, answered, since, ...abilities, ...rules } as Hello;
}
