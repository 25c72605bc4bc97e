import { isTemporary } from "../failures.ts";
import { bareLobby, type Place } from "./state.ts";

/** As much of a client's session as is needed here. */
interface Session {
  /** The place is asked for only while this is `"online"`. */
  readonly status: string;
  /** Reaches the lobby's query `place`. */
  entity(ref: never): { readonly queries: object };
  /** Reports each reconnect. */
  on(event: "status", listener: (status: string) => void): () => void;
}

/**
 * Tells a page where its player stands: once at first, then after each change, in whichever tab it was
 * made. It asks the server after a reconnect, since events are not resent. `lobby` is the subscribed
 * handle. Returns the function that ends it.
 */
export function watchPlace(
  session: Session,
  lobby: { on(event: "place", listener: (place: Place) => void): () => void },
  listener: (place: Place) => void,
): () => void {
  const queries = session.entity(bareLobby.ref() as never).queries as { place(): Promise<Place> };
  let told: string | undefined;
  /** Counts events and questions. An answer that one of them has overtaken may be out of date. */
  let turn = 0;
  const tell = (place: Place): void => {
    turn++;
    if (told === JSON.stringify(place)) return;
    told = JSON.stringify(place);
    listener(place);
  };
  const ask = (): void => {
    if (session.status !== "online") return;
    const asked = ++turn;
    queries.place().then(
      (place) => asked === turn && tell(place),
      // A query fails in passing only after it has tried for a while, so this is no busy loop.
      (error: unknown) => asked === turn && isTemporary(error) && ask(),
    );
  };
  const stops = [lobby.on("place", tell), session.on("status", ask)];
  ask();
  return () => {
    turn++;
    for (const stop of stops) stop();
  };
}
