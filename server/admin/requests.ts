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

export function queryText({ query }: Request, name: string): string | undefined {
  const text = query[name];
  if (text === undefined || text === "") return undefined;
  if (typeof text === "string" && text.length <= limits.keyLength && isWellFormed(text)) return text;
  return invalid(`Give "${name}" once, as text of up to ${limits.keyLength} characters.`);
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

/** The one field that a body may have. Any other is refused, since it is most likely that one misspelt. */
export async function bodyField(request: Request, name: string): Promise<Json | undefined> {
  const body = await readJson(request);
  if (isRecord(body) && Object.keys(body).every((key) => key === name)) return body[name] as Json | undefined;
  return invalid(`The body must be an object whose only field is "${name}".`);
}

/** A page's own addresses are relative, so that it works under any path. They need the closing slash. */
export const withSlash: RequestHandler = (request, response, next) => {
  if (request.originalUrl.split("?", 1)[0]!.endsWith("/")) return next();
  response.redirect(`.${request.baseUrl.slice(request.baseUrl.lastIndexOf("/"))}/`);
};
