/**
 * MongoDB's driver learns a replica set's addresses from the set itself, so it would go around a plain relay.
 * It does send every connection through a SOCKS5 proxy, and this handshake makes a relay into one.
 */
import { once } from "node:events";
import type { Socket } from "node:net";

const NO_LOGIN = Buffer.from([5, 0]);
const GRANTED = Buffer.from([5, 0, 0, 1, 127, 0, 0, 1, 0, 0]);

/** Gives the port that the client asks for, which must be one of `ports`. The host is always loopback. */
export async function acceptSocks(client: Socket, ports: readonly number[]): Promise<number> {
  // The client sends each of its two messages in one small write, and then waits for the answer.
  await once(client, "data");
  client.write(NO_LOGIN);
  const [request] = (await once(client, "data")) as [Buffer];
  const port = request.readUInt16BE(request.length - 2);
  if (!ports.includes(port)) throw new Error(`Port ${port} is not behind this proxy.`);
  client.write(GRANTED);
  return port;
}
