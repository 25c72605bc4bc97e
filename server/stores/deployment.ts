/** The random id that tells one deployment of a game from another. It is kept with the data, and moves with it. */
import { randomId } from "../../shared/ids.ts";
import { FORMAT, type Store } from "./store.ts";

export const DEPLOYMENT = { kind: "deployment", id: "id" };

/** Makes the id if the store has none. Processes that start at once all get the one that was stored first. */
export async function deploymentOf(store: Store): Promise<string> {
  for (;;) {
    const stored = await store.getNote(DEPLOYMENT.kind, DEPLOYMENT.id);
    if (stored) return String(stored.body);
    const note = { format: FORMAT, ...DEPLOYMENT, body: randomId(2) };
    await (store.addNote ? store.addNote(note) : store.putNote(note));
  }
}
