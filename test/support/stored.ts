import { openStore } from "../../server/stores/open.ts";
import type { Store } from "../../server/stores/store.ts";

/** Looks into a game's store beside its server. */
export async function inStore<T>(
  where: { game: string; dataDir: string; mongoUri?: string },
  look: (store: Store) => Promise<T>,
): Promise<T> {
  const store = await openStore({ ...where, readOnly: true });
  try {
    return await look(store);
  } finally {
    await store.close();
  }
}
