/** The client of docs/contributing/protocol.md. It knows a Colyseus client and that page, and nothing of Metaroom's code. */
import { Client } from "@colyseus/sdk";

export async function logIn(url: string, deviceKey: string = crypto.randomUUID(), path = "", Sdk = Client) {
  const client = new Sdk(url);
  const { data } = await client.http.post(`${path}/auth/guest`, { body: { deviceKey } });
  client.auth.token = data.token;
  return { client, playerId: data.playerId };
}

/** One entity's room, with commands that outlast a connection. */
export class StockRoom {
  room;
  welcome;
  /** Every message but the answers, as `[type, body]`. */
  readonly heard = [];
  readonly #client;
  readonly #name;
  readonly #options;
  readonly #waiting = new Map();
  #seq = 0;
  #answered = 0;
  #revision = 0;

  static join(client, name: string, key?: string | number) {
    return new StockRoom(client, name, key).connect();
  }

  constructor(client, name, key) {
    this.#client = client;
    this.#name = name;
    this.#options = { key, client: crypto.randomUUID() };
  }

  get state() {
    return this.room.state.toJSON();
  }

  /** Joins, or joins again and resends what has no answer. */
  async connect() {
    this.welcome = undefined;
    const [oldest] = this.#waiting.values();
    const options = { ...this.#options, answered: this.#answered, since: oldest?.since };
    const room = (this.room = await this.#client.joinOrCreate(this.#name, options));
    // colyseus.js does not reconnect by itself.
    if (room.reconnection) room.reconnection.enabled = false;
    room.onMessage("*", (type, body) => this.heard.push([type, body]));
    room.onMessage("answer", (answer) => this.#settle(answer));
    this.welcome = await new Promise((resolve) => room.onMessage("welcome", resolve));
    this.#revision = this.welcome.revision;
    if (this.welcome.forgotten) throw new Error("The server cannot tell whether the waiting commands ran.");
    for (const { command } of this.#waiting.values()) this.#send(command);
    return this;
  }

  command(name: string, args?: unknown) {
    const command = { seq: ++this.#seq, name, ...(args !== undefined && { args }) };
    this.#send(command);
    return new Promise((resolve, reject) =>
      this.#waiting.set(command.seq, { command, resolve, reject, since: this.#revision }),
    );
  }

  #send(command) {
    if (this.welcome && this.room.connection.isOpen)
      this.room.send("command", { ...command, answered: this.#answered });
  }

  #settle({ seq, revision, result, error }) {
    const { resolve, reject } = this.#waiting.get(seq);
    this.#waiting.delete(seq);
    this.#answered = seq;
    this.#revision = revision;
    if (error) reject(Object.assign(new Error(error.message), error));
    else resolve(result);
  }
}
