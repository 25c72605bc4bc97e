/** Who made a request, and what their role lets them do. */
import type { IncomingMessage } from "node:http";
import type { RequestHandler } from "express";
import { MetaroomError } from "../../shared/errors.ts";
import type { Me, Role } from "./shapes.ts";

/** Each may do all that those before it may. */
export const ROLES: readonly Role[] = ["read", "support", "admin"];

export interface Caller extends Me {
  readonly address: string;
}

const callers = new WeakMap<IncomingMessage, Caller>();

export function admit(request: IncomingMessage, caller: Caller): void {
  callers.set(request, caller);
}

export function callerOf(request: IncomingMessage): Caller {
  const caller = callers.get(request);
  if (caller) return caller;
  throw new MetaroomError("FORBIDDEN", "This address is for operators.");
}

/** Who is named in the audit and in a publication. */
export function authorOf(request: IncomingMessage): { readonly by: string; readonly operator: string } {
  const { address, name } = callerOf(request);
  return { by: address, operator: name };
}

/** If `needed` is no role, nobody gets past. */
export function requireRole(needed: Role): RequestHandler {
  const allowed = ROLES.includes(needed) ? ROLES.slice(ROLES.indexOf(needed)) : [];
  return (request, _response, next) => {
    const { name, role } = callerOf(request);
    if (allowed.includes(role)) return next();
    throw new MetaroomError(
      "FORBIDDEN",
      `This needs the role "${needed}", and "${name}" has the role "${role}".`,
    );
  };
}
