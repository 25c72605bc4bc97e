import { isMetaroomError } from "../../../shared/errors.ts";
import { runMove, type Move, type Profile } from "../rules.ts";

/** Runs the move on the client's profile. False if the rules reject it. */
export function predict(profile: Profile, move: Move): boolean {
  try {
    runMove(profile, move);
    return true;
  } catch (error) {
    if (isMetaroomError(error)) return false;
    throw error;
  }
}
