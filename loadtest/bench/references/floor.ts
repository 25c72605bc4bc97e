/**
 * Reference: the durable floor, the least that a Node server can do and still lose nothing that it has
 * answered. It runs the rules in place, appends the moves to one log, and answers when the log is synced.
 * It has no login, draft, hash, delta or checkpoint, and replays the whole log when it starts.
 */
import { appendFileSync, fdatasync, openSync, readFileSync, truncateSync } from "node:fs";
import { pack, unpack } from "msgpackr";
import { WebSocketServer, type WebSocket } from "ws";
import { newProfile, type Move } from "../rules.ts";
import { runMoves, type Account } from "./bare.ts";

/** A line of the log holds the entries of one sync: a new player, or the moves of one frame. */
type Entry = readonly [playerId: string, change: Account | Move[]];

const LOG = "floor.log";
const log = openSync(LOG, "a");
const accounts = new Map<string, Account>();
let entries: Entry[] = [];
let replies: (readonly [socket: WebSocket, frame: unknown])[] = [];
let isSyncing = false;

function replay(): void {
  const bytes = readFileSync(LOG);
  // A last line without its end was never synced, so nobody has heard of it.
  const length = bytes.lastIndexOf("\n") + 1;
  truncateSync(LOG, length);
  for (const line of bytes.toString("utf8", 0, length).split("\n").slice(0, -1)) {
    for (const [playerId, change] of JSON.parse(line) as Entry[]) {
      if (Array.isArray(change)) runMoves(accounts.get(playerId)!, change);
      else accounts.set(playerId, change);
    }
  }
}

/** What arrives during one sync shares the next. */
function sync(): void {
  const due = replies;
  appendFileSync(log, `${JSON.stringify(entries)}\n`);
  [entries, replies] = [[], []];
  fdatasync(log, (error) => {
    if (error) throw error;
    isSyncing = replies.length > 0;
    if (isSyncing) sync();
    for (const [socket, frame] of due) socket.send(pack(frame));
  });
}

function replyWhenStored(socket: WebSocket, frame: unknown): void {
  replies.push([socket, frame]);
  if (!isSyncing) setImmediate(sync);
  isSyncing = true;
}

function serve(socket: WebSocket, playerId: string): void {
  let account = accounts.get(playerId);
  if (account) socket.send(pack(account));
  else {
    accounts.set(playerId, (account = { ...newProfile(), commands: 0 }));
    entries.push([playerId, account]);
    replyWhenStored(socket, account);
  }
  socket.on("message", (data: Buffer) => {
    const moves = unpack(data) as Move[];
    entries.push([playerId, moves]);
    replyWhenStored(socket, runMoves(account, moves));
  });
}

replay();
new WebSocketServer({ port: Number(process.env.PORT), host: "127.0.0.1", backlog: 4096 })
  .on("connection", (socket, request) => serve(socket, request.url!.slice(1)))
  .on("listening", () => process.send!("ready"));
