/** The game and the operator, which every page needs. */
import { createContext } from "preact";
import { useContext } from "preact/hooks";
import type { GameSummary, Me, Role } from "../../../shapes.ts";

export interface Session {
  readonly game: GameSummary;
  readonly me: Me;
}

export const SessionContext = createContext<Session | undefined>(undefined);

/** Each may do all that those before it may. */
export const ROLES: Readonly<Record<Role, string>> = {
  read: "Looks at everything, and changes nothing",
  support: "Also runs commands and dead letters, bans, signs out and exports",
  admin: "Also erases, restores, publishes config, and manages jobs and operators",
};

export function useSession(): Session {
  return useContext(SessionContext)!;
}

/** Whether to offer a control. The API decides whether it works. */
export function may({ role }: Me, needs: Role = "read"): boolean {
  const order = Object.keys(ROLES);
  return order.indexOf(role) >= order.indexOf(needs);
}

export function useMay(needs?: Role): boolean {
  return may(useSession().me, needs);
}
