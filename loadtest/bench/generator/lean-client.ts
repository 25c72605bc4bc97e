/**
 * Sends Metaroom what the SDK would, at a fraction of the SDK's cost: it runs the rules in place and
 * never rebases. In return it fails at the first hash from the server that it did not predict.
 */
import { randomUUID } from "node:crypto";
import type { SeatReservation } from "@colyseus/sdk";
import { ConfirmedState } from "../../../client/prediction/confirmed-state.ts";
import game from "../../../games/connect-four/game.ts";
import { encodings } from "../../../shared/encoding.ts";
import { fromErrorData } from "../../../shared/errors.ts";
import { isUpdate, SUBPROTOCOL } from "../../../shared/protocol.ts";
import type { ClientMessage, Frame, Login, SentCommand, Update } from "../../../shared/protocol.ts";
import { mix } from "../../../shared/state/hash.ts";
import { Replica } from "../../../shared/state/replica.ts";
import { initialState } from "../../../shared/state/shape.ts";
import { hashOf, nextMove, type Move, type Profile } from "../rules.ts";
import { stateHash, type Dial, type Outcome, type Player, type Receipt } from "./player.ts";
import { predict } from "./prediction.ts";
import { doorOf, enterRoom, helloOf, post, roomMessage, type Door, type Line } from "./wire.ts";

/** An idle SDK asks for a sign of life about this often, and the server pays for that too. */
const PING_MS = 60_000;
const { msgpack } = encodings;
const entity = game.profile;

class LeanPlayer implements Player {
  /** Where a client that has so many answers connects. */
  readonly #doorAfter: (answered: number) => Door;
  readonly #playerId: string;
  readonly #forgery: number;
  /** The hash after each command in flight, and whether it was legal. */
  readonly #predicted: (readonly [hash: number, isLegal: boolean])[] = [];
  #line!: Line<Outcome>;
  #profile!: Profile;
  #configId = 0;
  #hash = 0;
  #confirmedHash = 0;
  #seq = 0;
  #answered = 0;
  #unsent: SentCommand[] = [];
  #pinger: NodeJS.Timeout | undefined;

  constructor(doorAfter: (answered: number) => Door, playerId: string, forge: boolean) {
    this.#doorAfter = doorAfter;
    this.#playerId = playerId;
    this.#forgery = Number(forge);
  }

  reopen(): Promise<Outcome> {
    this.#line = enterRoom(this.#doorAfter(this.#answered), {
      receive: (body) => this.#receive(msgpack.decodeFrame(body)),
    });
    const ping = (): void => {
      this.#send(["ping"]);
      this.#pinger = setTimeout(ping, PING_MS).unref();
    };
    // Real players did not all arrive within the same few seconds.
    this.#pinger = setTimeout(ping, PING_MS * (0.1 + Math.random())).unref();
    return this.#line.expect();
  }

  play(move: Move = nextMove(this.#profile.state)): Promise<Outcome> {
    const before = mix(this.#configId, this.#hash);
    const isLegal = predict(this.#profile, move);
    this.#hash = hashOf(this.#profile, this.#playerId);
    this.#predicted.push([this.#hash, isLegal]);
    const after = mix(this.#configId, this.#hash) ^ this.#forgery;
    const [seq, name, args] = [++this.#seq, move[0], move.length > 1 ? ([move[1]] as const) : ([] as const)];
    const command: SentCommand = isLegal
      ? [seq, name, args, Date.now(), before, after]
      : [seq, name, args, Date.now()];
    // As in the SDK, the commands of one tick share a frame.
    if (this.#unsent.push(command) === 1) process.nextTick(() => this.#flush());
    return this.#line.expect();
  }

  receipt(): Receipt {
    const playerId = this.#playerId;
    return { playerId, commands: this.#answered, hash: stateHash(entity, this.#profile.state, playerId) };
  }

  close(): Promise<void> {
    clearTimeout(this.#pinger);
    return this.#line.close();
  }

  #flush(): void {
    this.#send(["commands", this.#answered, this.#unsent]);
    this.#unsent = [];
  }

  #send(message: ClientMessage): void {
    this.#line.send(roomMessage(msgpack.encode(message) as Uint8Array));
  }

  #receive(frame: Frame): void {
    if ("error" in frame) throw fromErrorData(frame.error);
    if (!isUpdate(frame)) return;
    const [, , hash, , , answers, detail] = frame;
    const outcomes: Outcome[] = detail?.welcome ? [this.#welcome(frame)] : [];
    for (const [seq, , { error } = {}] of answers) {
      const [predicted, isLegal] = this.#predicted.shift()!;
      if (error && isLegal) throw fromErrorData(error);
      if (seq !== ++this.#answered) throw new Error(`Answer ${seq} came where ${this.#answered} was due.`);
      this.#confirmedHash = predicted;
      outcomes.push(error ? "rejected" : "confirmed");
    }
    // The server compares a prediction only if it ran on the server's own state. This shows that each did.
    if (hash !== this.#confirmedHash)
      throw new Error("The server's state is not the one that was predicted.");
    for (const outcome of outcomes) this.#line.answer(outcome);
  }

  #welcome([, , , random, patches, , detail]: Update): Outcome {
    // After a rejoin the state must be the one that it has, and the hash will tell.
    if (this.#profile) return "confirmed";
    const replica = new Replica(entity.shape, initialState(entity.shape), random!);
    new ConfirmedState(entity.shape, patches![0]!).pull(replica, [[]]);
    this.#profile = { state: replica.state, random: replica.random };
    this.#configId = detail!.config?.id ?? 0;
    this.#hash = this.#confirmedHash = replica.hash(this.#playerId);
    return "confirmed";
  }
}

export const dialLean: Dial = async (url, { forge = false, route }, second) => {
  const { token, playerId } = await post<Login>(url, "/auth/guest", { deviceKey: randomUUID() });
  const hello = helloOf(entity, playerId);
  let doorAfter = (answered: number): Door => {
    const offer = Buffer.from(JSON.stringify({ ...hello, answered })).toString("base64url");
    return { address: `ws://${url.host}/socket`, protocols: [SUBPROTOCOL, token, offer] };
  };
  if (route) {
    const seat = await post<SeatReservation>(url, "/join", hello, token);
    const isOwner = seat.publicAddress === url.host;
    doorAfter = () => doorOf(isOwner === (route === "direct") ? url : second!, seat);
  }
  const player = new LeanPlayer(doorAfter, playerId, forge);
  await player.reopen();
  return player;
};
