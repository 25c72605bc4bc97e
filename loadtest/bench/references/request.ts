/**
 * Reference: the classic shared-logic server. Each request loads the profile, runs the command, hashes
 * the whole profile and saves it. It is spared all that it can do without: no framework, no Mongoose
 * model, no JWT library.
 */
import { createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import { createServer, type IncomingMessage } from "node:http";
import { readJson } from "../../../server/http/json.ts";
import { toStored } from "../../../server/runtime/entity/stored-state.ts";
import { openDatabase } from "../../../server/stores/mongo-connection.ts";
import { MetaroomError, toErrorData } from "../../../shared/errors.ts";
import { hashOf, newProfile, runMove, type Move } from "../rules.ts";
import { profilesIn, readProfile } from "./request-profiles.ts";

// Metaroom's own connection, and so its write concern.
const profiles = profilesIn((await openDatabase({ uri: process.env.MONGO_URI!, game: "request" })).db);
const secret = randomBytes(32);
const sign = (text: string): Buffer => createHmac("sha256", secret).update(text).digest();

async function logIn({ deviceKey }: { deviceKey: string }): Promise<object> {
  const _id = sign(`device ${deviceKey}`).toString("hex", 0, 12);
  const { state, random } = newProfile();
  const profile = await profiles.findOneAndUpdate(
    { _id },
    { $setOnInsert: { revision: 0, state: toStored(state), random } },
    { upsert: true, returnDocument: "after" },
  );
  return { token: `${_id}.${sign(_id).toString("base64url")}`, profile };
}

function playerOf(request: IncomingMessage): string {
  const [playerId = "", signature = ""] = (request.headers.authorization ?? "")
    .slice("Bearer ".length)
    .split(".");
  const [given, expected] = [Buffer.from(signature, "base64url"), sign(playerId)];
  if (given.length === expected.length && timingSafeEqual(given, expected)) return playerId;
  throw new MetaroomError("UNAUTHORIZED", "Log in first.");
}

async function runCommand(_id: string, { move, hash }: { move: Move; hash: number }): Promise<object> {
  const document = (await profiles.findOne({ _id }))!;
  const profile = readProfile(document);
  const result = runMove(profile, move);
  if (hashOf(profile, _id) !== hash) throw new MetaroomError("DESYNC", "The client reached another state.");
  const { revision } = document;
  const next = { revision: revision + 1, state: toStored(profile.state), random: profile.random };
  const { matchedCount } = await profiles.replaceOne({ _id, revision }, next);
  if (matchedCount === 0) throw new MetaroomError("CONFLICT", "Send one player's commands in turn.");
  return { result };
}

async function answer(request: IncomingMessage): Promise<object> {
  const body = (await readJson(request)) as never;
  return request.url === "/login" ? logIn(body) : runCommand(playerOf(request), body);
}

createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
  const respond = (status: number, body: object): void => {
    response.statusCode = status;
    response.setHeader("content-type", "application/json").end(JSON.stringify(body));
  };
  answer(request).then(
    (body) => respond(200, body),
    (error: unknown) => respond(400, toErrorData(error)),
  );
}).listen({ port: Number(process.env.PORT), host: "127.0.0.1", backlog: 4096 }, () => process.send!("ready"));
