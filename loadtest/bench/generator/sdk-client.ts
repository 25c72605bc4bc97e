/** A player on the real SDK. */
import { randomUUID } from "node:crypto";
import type { SeatReservation } from "@colyseus/sdk";
import { connect, type Session } from "../../../client/index.ts";
import type { Transport } from "../../../client/transports/transport.ts";
import connectFour from "../../../games/connect-four/game.ts";
import type { Game } from "../../../shared/define/game.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import type { SentCommand } from "../../../shared/protocol.ts";
import { tappedTransport, type Tap } from "../../tap.ts";
import inventory, { itemName } from "../inventory.ts";
import { nextMove, type Move } from "../rules.ts";
import { stateHash, type Dial, type DialOptions, type Outcome, type Player } from "./player.ts";
import { helloOf, post } from "./wire.ts";

/** While the first server is down, no socket is tried there: thousands of refusals would only exhaust this process. */
export const firstServer = { isDown: false };

/** Opens its sockets at `url`, or at `spare` while that is down, as through a load balancer. */
function transportTo(url: URL, spare: URL | undefined, tap: Tap): Transport {
  const [first, second] = [url, spare].map((each) => each && tappedTransport(each.origin, () => tap));
  const open: Transport["open"] = (...args) =>
    (firstServer.isDown ? second : first)?.open(...args) ??
    Promise.reject(new MetaroomError("UNAVAILABLE", "The server is down."));
  return { ...first!, open };
}

function logIn(game: Game, url: URL, transport?: Transport): Promise<Session> {
  return connect(game, { url: url.origin, deviceKey: randomUUID(), transport, timeoutMs: 30_000 });
}

/** The host of the server that has this player of the inventory game. */
async function ownerOf(url: URL, session: Session): Promise<string> {
  const hello = helloOf(inventory.profile, session.playerId);
  return (await post<SeatReservation>(url, "/join", hello, await session.token())).publicAddress ?? url.host;
}

/** A second player, who is online in the first one's process or in the other. */
async function findFriend(session: Session, urls: URL[], place: DialOptions["friend"]): Promise<Session> {
  const owner = await ownerOf(urls[0]!, session);
  const url = urls.find(({ host }) => (host === owner) === (place === "near"))!;
  for (;;) {
    const friend = await logIn(inventory, url);
    // A cluster may put a new player on the emptier process.
    if ((await ownerOf(url, friend)) === url.host) return friend;
    await friend.close();
  }
}

export const dialSdk: Dial = async (url, { forge, items, friend: place }, second) => {
  const game: Game = items ? inventory : connectFour;
  let isForging = false;
  let unpredicted = 0;
  const sent = (command: SentCommand): SentCommand => {
    const [seq, name, args, time, before, after] = command;
    if (after === undefined && name !== "give") unpredicted++;
    return isForging ? [seq, name, args, time, before, after! ^ 1] : command;
  };
  const session = await logIn(game, url, transportTo(url, second, { sent }));
  const friend = place && (await findFriend(session, second ? [url, second] : [url], place));
  const { playerId, profile } = session;
  const state = profile.state as object;
  const calls = profile.commands as Record<string, (args: unknown) => Promise<unknown>>;
  const choose = (): Move => {
    if (friend) return ["give", { to: friend.playerId }];
    return items ? ["upgrade", { item: itemName(Math.floor(Math.random() * items)) }] : nextMove(state);
  };
  let commands = 0;
  const play = async ([name, args] = choose()): Promise<Outcome> => {
    await calls[name]!(args);
    if (unpredicted > 0) throw new Error(`The SDK sent "${name}" without a hash.`);
    commands++;
    return "confirmed";
  };
  if (items) await play(["stock", { count: items }]);
  isForging = forge ?? false;
  return {
    play,
    receipt: () => ({ playerId, commands, hash: stateHash(game.profile, state, playerId) }),
    close: () => session.close(),
    // All of this player's commands but the first were gifts.
    friend: friend && receiverOf(friend, () => commands - 1),
  };
};

function receiverOf(session: Session, gifts: () => number): Player["friend"] {
  const { playerId, profile } = session;
  const hash = (): number =>
    stateHash(inventory.profile, { ...(profile.state as object), gifts: gifts() }, playerId);
  return { receipt: () => ({ playerId, commands: 0, hash: hash() }), close: () => session.close() };
}
