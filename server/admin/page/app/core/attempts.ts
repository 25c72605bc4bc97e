/** Gives a request a key that makes it safe to repeat. */
import { randomId, sortableTime } from "../../../../../shared/ids.ts";
import { Refusal } from "./call.ts";

const ITEM = "metaroom-console-attempts";

/** By request, the keys of those whose outcome is not known. They outlast a reload if the browser lets them. */
const open = new Map<string, string>(stored());

function stored(): [string, string][] {
  try {
    return JSON.parse(sessionStorage.getItem(ITEM) ?? "[]");
  } catch {
    return [];
  }
}

function store(): void {
  try {
    sessionStorage.setItem(ITEM, JSON.stringify([...open]));
  } catch {
    // Storage is blocked or full, so the keys last as long as the page.
  }
}

/** The same `request` gets the same key until the server has said that it ran, or that the rules refused it. */
export async function attempt<T>(request: string, send: (key: string) => Promise<T>): Promise<T> {
  if (!open.has(request)) open.set(request, `${sortableTime(Date.now())}-${randomId(2)}`);
  store();
  try {
    const answer = await send(open.get(request)!);
    open.delete(request);
    return answer;
  } catch (error) {
    if (error instanceof Refusal && error.status === 422) open.delete(request);
    throw error;
  } finally {
    store();
  }
}
