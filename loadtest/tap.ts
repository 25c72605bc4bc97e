import { Line } from "../client/transports/line.ts";
import type { Transport } from "../client/transports/transport.ts";
import { webSocketTransport } from "../client/transports/websocket.ts";
import { systemClock } from "../shared/clock.ts";
import { isUpdate, type Answer, type SentCommand } from "../shared/protocol.ts";

/** Hears the commands of one subscription. */
export interface Tap {
  /** Gives the command that is to leave. */
  sent(command: SentCommand): SentCommand;
  answered?(answer: Answer): void;
}

/** The SDK's own transport, with a tap on each link. */
export function tappedTransport(url: string, tapLink: () => Tap): Transport {
  const transport = webSocketTransport(url, "msgpack", new Line(systemClock));
  return {
    ...transport,
    async open(token, hello, listener, signal) {
      const tap = tapLink();
      const tapped: typeof listener = {
        ...listener,
        frame(frame) {
          if (isUpdate(frame)) for (const answer of frame[5]) tap.answered?.(answer);
          listener.frame(frame);
        },
      };
      const link = await transport.open(token, hello, tapped, signal);
      return {
        close: () => link.close(),
        send: (message) =>
          link.send(message[0] === "commands" ? ["commands", message[1], message[2].map(tap.sent)] : message),
      };
    },
  };
}
