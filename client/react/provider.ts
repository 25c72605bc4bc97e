import {
  createContext,
  createElement,
  useCallback,
  useContext,
  useEffect,
  useRef,
  type ReactNode,
} from "react";
import type { Game } from "../../shared/define/game.ts";
import { MetaroomError } from "../../shared/errors.ts";
import { checkGame, connect, type ConnectOptions, type Session } from "../session.ts";
import { byValue } from "./by-value.ts";
import { useOpened } from "./opened.ts";

/** What `MetaroomProvider` takes. */
export interface MetaroomProviderProps<G extends Game = Game> {
  /** What `defineGame` returned. */
  readonly game: G;
  /** For `connect`. They may be written in place. When one changes, the provider connects anew. */
  readonly options?: ConnectOptions | undefined;
  /** A session to use instead of connecting, such as a test world's. The provider does not close it. */
  readonly session?: Session<G> | undefined;
  /** Shown until the provider has connected. */
  readonly fallback?: ReactNode;
  /**
   * Shown if connecting fails, or if the server ends the session, as it does with `BANNED` or `OUTDATED`.
   * Without it, the error is thrown to the nearest error boundary.
   */
  readonly renderError?: ((error: MetaroomError, retry: () => void) => ReactNode) | undefined;
  /** Rendered once there is a session. They stay while it is offline. */
  readonly children?: ReactNode;
}

const GameContext = /* @__PURE__ */ createContext<string | undefined>(undefined);
const SessionContext = /* @__PURE__ */ createContext<unknown>(undefined);

/** A function that connects, which is another one only when the game or an option has changed. */
function useConnect<G extends Game>(game: G, options: ConnectOptions): () => Promise<Session<G>> {
  const { credentials, storage, transport, clock, ...plain } = options;
  const isAsked = typeof credentials === "function";
  const latest = useRef<() => unknown>(undefined);
  useEffect(() => void (isAsked && (latest.current = credentials as () => unknown)));
  return useCallback(
    () => connect(game, isAsked ? { ...options, credentials: () => latest.current!() } : options),
    [game, storage, transport, clock, isAsked || byValue(credentials), byValue(plain)],
  );
}

/** Connects to a game while it is mounted, and gives the session to the hooks of the components within it. */
export function MetaroomProvider<G extends Game>(props: MetaroomProviderProps<G>): ReactNode {
  const { game, options = {}, session: given, fallback, renderError, children } = props;
  checkGame("MetaroomProvider", game);
  const open = useConnect(game, options);
  const {
    value: session = given,
    error,
    retry,
  } = useOpened(given ? undefined : open, ({ profile }) => profile);
  // A page that closes the session itself, as `signOut` does, also decides what to show next.
  if (error && !(session && error.code === "CLOSED")) {
    if (!renderError) throw error;
    return renderError(error, retry);
  }
  if (!session) return fallback;
  // The key keeps one player's component state from another, also where the session is given.
  const inner = createElement(SessionContext.Provider, { value: session, key: session.playerId }, children);
  return createElement(GameContext.Provider, { value: game.name }, inner);
}

/** The nearest provider's session. `hook` names the caller in the error if there is none. */
export function useProvided<G extends Game>(hook: string): Session<G> {
  const session = useContext(SessionContext);
  if (session) return session as Session<G>;
  throw new MetaroomError("INVALID_ARGS", `${hook}() works only in a component within <MetaroomProvider>.`);
}

/** The session of the nearest `MetaroomProvider`, with the types of its `game`. */
export function useSession<G extends Game>(game: G): Session<G> {
  checkGame("useSession", game);
  const session = useProvided<G>("useSession");
  const provided = useContext(GameContext);
  if (provided === game.name) return session;
  throw new MetaroomError(
    "INVALID_ARGS",
    `useSession() was given the game "${game.name}", but the nearest <MetaroomProvider> has "${provided}".`,
  );
}
