import type { ServerResponse } from "node:http";
import { encodings, type EncodingName } from "../../../shared/encoding.ts";
import { limits } from "../../../shared/limits.ts";
import { MARK } from "../../../shared/protocol.ts";
import type { Bearer, Tokens } from "../../auth/tokens.ts";
import { checkHello } from "../../runtime/sync/client-messages.ts";
import { refusalFor } from "../first-sdk.ts";
import { readBody } from "../json.ts";
import { bearerToken, type Route } from "../routes.ts";
import { decodeBody, readCursors } from "./bodies.ts";
import { PollRelay, type RelayParts } from "./relay.ts";

/** An upload gathers messages, and stays under the 1 MB that nginx takes by default. */
const BODY_BYTES = 2 * limits.frameBytes;
/** A client that does not read its answer would keep it in memory. */
const UNREAD_MS = 60_000;

type Answer = (
  bearer: Bearer,
  body: Buffer,
  encoding: EncodingName,
  response: ServerResponse,
) => Promise<object>;

/** The routes of HTTP long polling. Each answers in the encoding of its request. */
export function pollingRoutes(
  runtime: RelayParts,
  tokens: Tokens,
): Record<"open" | "receive" | "send", Route> {
  const relay = new PollRelay(runtime);
  const route =
    (answer: Answer): Route =>
    async (request, response) => {
      const encoding = request.headers["content-type"] === "application/msgpack" ? "msgpack" : "json";
      const read = (): Promise<Buffer> => readBody(request, BODY_BYTES);
      const bearer = await tokens
        .identify(bearerToken(request))
        .catch((error: unknown) => refusalFor(error, async () => decodeBody(await read(), encoding)));
      const result = await answer(bearer, await read(), encoding, response);
      const bytes = Buffer.from(encodings[encoding].encode({ ...result, ...MARK } as never));
      response.setTimeout(UNREAD_MS);
      response.writeHead(200, {
        "content-type": `application/${encoding}`,
        "content-length": bytes.length,
        "cache-control": "no-store",
        "x-content-type-options": "nosniff",
      });
      response.end(bytes);
    };

  return {
    open: route(({ playerId, epoch }, body, encoding) =>
      relay.open(playerId, { ...checkHello(decodeBody(body, encoding)), epoch }, encoding),
    ),
    send: route(({ playerId }, body, encoding) => relay.send(playerId, body, encoding).then(() => ({}))),
    receive: route(async ({ playerId }, body, encoding, response) => {
      const abandoned = new Promise((resolve) => response.once("close", resolve));
      const deliveries = await relay.receive(playerId, readCursors(body, encoding), abandoned);
      const toWire = (text: string): string | Buffer =>
        encoding === "json" ? text : Buffer.from(text, "base64");
      return { deliveries: deliveries.map((each) => ({ ...each, frames: each.frames.map(toWire) })) };
    }),
  };
}
