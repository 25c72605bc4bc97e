import { messageOf } from "../../shared/errors.ts";
import { pack } from "../../shared/value.ts";

/**
 * Stands for a value in a hook's dependencies, since one that is written in place is another object at each render.
 * A value that cannot be sent does not throw here: the call that gets it fails, and the hook gives that error.
 */
export function byValue(value: unknown): string | undefined {
  try {
    return JSON.stringify(pack(value, "It"));
  } catch (error) {
    return messageOf(error);
  }
}
