/** Reads and checks the parts of an admin's request. */
import type { Request, RequestHandler } from "express";
import { resolve, type Game } from "../../shared/define/game.ts";
import type { Address } from "../../shared/define/refs.ts";
import { MetaroomError, quote } from "../../shared/errors.ts";
import { isPlayerId } from "../../shared/ids.ts";
import { limits } from "../../shared/limits.ts";
import { isRecord, isWellFormed, type Json } from "../../shared/value.ts";
import { readJson, sendJson } from "../http/json.ts";

const PAGE = { usual: 50, most: 200 };

export function invalid(problem: string): never {
  throw new MetaroomError("INVALID_ARGS", problem);
}

/** A route that answers with JSON. */
export function json(answer: (request: Request) => unknown): RequestHandler {
  return async (request, response) => sendJson(response, 200, await answer(request));
}

export function queryText(
  { query }: Request,
  name: string,
  most: number = limits.keyLength,
): string | undefined {
  const text = query[name];
  if (text === undefined || text === "") return undefined;
  if (typeof text === "string" && text.length <= most && isWellFormed(text)) return text;
  return invalid(`Give "${name}" once, as text of up to ${most} characters.`);
}

export function pageSize(request: Request): number {
  const size = Number(queryText(request, "limit") ?? PAGE.usual);
  if (Number.isInteger(size) && size >= 1 && size <= PAGE.most) return size;
  return invalid(`"limit" is a whole number from 1 to ${PAGE.most}.`);
}

export function playerOf({ params: { player } }: Request): string {
  if (isPlayerId(player)) return player;
  return invalid(`${quote(player)} is no player id, which has up to 64 letters, digits and "_.@|+-".`);
}

/** An address whose key came as text. */
export function parseAddress(game: Game, type: unknown, text: unknown): Address {
  const isNumber = game.entities.get(type as string)?.keyType === "integer" && /^-?\d+$/.test(`${text}`);
  const { entity: _entity, ...address } = resolve(game, { type, key: isNumber ? Number(text) : text });
  return address;
}

/** The fields that a body may have. Any other is refused, since it is most likely one of them misspelt. */
export async function bodyFields(
  request: Request,
  names: readonly string[],
): Promise<Record<string, Json | undefined>> {
  const body = await readJson(request);
  if (isRecord(body) && Object.keys(body).every((key) => names.includes(key)))
    return body as Record<string, Json>;
  const fields = `${names.length > 1 ? "fields are" : "field is"} ${names.map(quote).join(" and ")}`;
  return invalid(`The body must be an object whose only ${fields}.`);
}

export async function bodyField(request: Request, name: string): Promise<Json | undefined> {
  return (await bodyFields(request, [name]))[name];
}

/** A page's own addresses are relative, so that it works under any path. They need the closing slash. */
export const withSlash: RequestHandler = (request, response, next) => {
  if (request.originalUrl.split("?", 1)[0]!.endsWith("/")) return next();
  response.redirect(`.${request.baseUrl.slice(request.baseUrl.lastIndexOf("/"))}/`);
};
