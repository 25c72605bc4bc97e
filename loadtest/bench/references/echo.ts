/** Reference: a bare Colyseus room that sends each message back, as bytes, which is its fastest way. */
import { matchMaker, Room, Server } from "@colyseus/core";
import { WebSocketTransport } from "@colyseus/ws-transport";

class EchoRoom extends Room {
  override onCreate(): void {
    this.autoDispose = false;
    this.onMessageBytes(0, (client, bytes) => client.sendBytes(0, bytes));
  }
}

const server = new Server({ transport: new WebSocketTransport(), greet: false });
server.define("echo", EchoRoom);
await server.listen(Number(process.env.PORT), "127.0.0.1");
await matchMaker.createRoom("echo", {});
process.send!("ready");
