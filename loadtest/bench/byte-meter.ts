/** Loaded into the server of the `items` rows. It counts only when asked, since counting costs CPU. */
import { subscribe } from "node:diagnostics_channel";
import type { Socket } from "node:net";
import { Runtime } from "../../server/runtime/runtime.ts";
import type { Store } from "../../server/stores/store.ts";
import { expose } from "./probe.ts";

export interface Bytes {
  /** Over the players' sockets, in both directions. */
  readonly sent: number;
  /** The writes that the store was handed, as JSON. */
  readonly stored: number;
}

const sockets: Socket[] = [];
subscribe("net.server.socket", (message) => sockets.push((message as { socket: Socket }).socket));
const socketBytes = (): number => sockets.reduce((sum, each) => sum + each.bytesRead + each.bytesWritten, 0);

let store: Store;
const { start } = Runtime.prototype;
Runtime.prototype.start = function (this: Runtime) {
  store = this.store;
  return start.call(this);
};

let finish: () => Bytes;
const meter = {
  startCounting(): void {
    const { commit } = store;
    const sentBefore = socketBytes();
    let stored = 0;
    store.commit = (groups) => {
      stored += Buffer.byteLength(JSON.stringify(groups));
      return commit.call(store, groups);
    };
    finish = () => {
      store.commit = commit;
      return { sent: socketBytes() - sentBefore, stored };
    };
  },
  stopCounting: (): Bytes => finish(),
};

export type ByteMeter = typeof meter;

expose(meter);
