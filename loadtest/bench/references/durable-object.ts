/**
 * What workerd runs: a Durable Object for each player, with the same rules in place and one SQLite row.
 * The account stays in memory between frames. workerd holds each reply back until the row is synced.
 */
import { pack, unpack } from "msgpackr";
import { newProfile, type Move } from "../rules.ts";
import { runMoves, type Account } from "./bare.ts";

// What is used of workerd's API.
declare const WebSocketPair: new () => Record<0 | 1, WebSocket & { accept(): void }>;
interface Sql {
  exec(query: string, ...values: string[]): { toArray(): { json: string }[] };
}
interface Env {
  readonly PLAYERS: { getByName(name: string): { fetch(request: Request): Promise<Response> } };
}

export class Player {
  readonly #sql: Sql;
  readonly #account: Account;

  constructor({ storage: { sql } }: { storage: { sql: Sql } }) {
    sql.exec("CREATE TABLE IF NOT EXISTS account (json TEXT)");
    const [row] = sql.exec("SELECT json FROM account").toArray();
    this.#sql = sql;
    this.#account = row ? (JSON.parse(row.json) as Account) : { ...newProfile(), commands: 0 };
    if (!row) sql.exec("INSERT INTO account VALUES (?)", JSON.stringify(this.#account));
  }

  fetch(): Response {
    const { 0: webSocket, 1: socket } = new WebSocketPair();
    // msgpackr writes the next message into the same buffer, and a reply waits for the sync.
    const reply = (frame: unknown): void => socket.send(new Uint8Array(pack(frame)));
    socket.binaryType = "arraybuffer";
    socket.accept();
    socket.addEventListener("message", ({ data }: MessageEvent<ArrayBuffer>) => {
      const answers = runMoves(this.#account, unpack(new Uint8Array(data)) as Move[]);
      this.#sql.exec("UPDATE account SET json = ?", JSON.stringify(this.#account));
      reply(answers);
    });
    reply(this.#account);
    return new Response(null, { status: 101, webSocket } as ResponseInit);
  }
}

export default {
  fetch: (request: Request, { PLAYERS }: Env): Promise<Response> =>
    PLAYERS.getByName(new URL(request.url).pathname).fetch(request),
};
