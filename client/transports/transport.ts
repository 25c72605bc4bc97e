import type {
  AccountRoute,
  ClientMessage,
  Frame,
  Hello,
  Login,
  LoginRequest,
  QueryRequest,
} from "../../shared/protocol.ts";
import type { Json } from "../../shared/value.ts";

/** An open subscription. */
export interface Link {
  /** It cannot die unnoticed, so it needs no pings. */
  readonly neverSilent?: boolean;
  send(message: ClientMessage): void;
  /** Resolves when the server has let go, or cannot be told. */
  close(): Promise<void>;
}

export interface LinkListener {
  frame(frame: Frame): void;
  closed(): void;
  /** Before the link is handed over: the server has the request, and asks for patience. */
  waiting?(): void;
}

/** How a session reaches its server. Each method rejects with a `MetaroomError`. */
export interface Transport {
  login(request: LoginRequest, signal: AbortSignal): Promise<Login>;
  account?(token: string, route: AccountRoute, body: object, signal: AbortSignal): Promise<object>;
  query(token: string, request: QueryRequest, signal: AbortSignal): Promise<{ result?: Json | undefined }>;
  /** `signal` gives up the attempt; it does not end a link that has been handed over. */
  open(token: string, hello: Hello, listener: LinkListener, signal: AbortSignal): Promise<Link>;
}
