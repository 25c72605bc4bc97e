/** @jsxImportSource preact */
/** Small things within a line: times, links to players and entities, errors. */
import type { ComponentChildren, VNode } from "preact";
import type { Address } from "../../../../../shared/define/refs.ts";
import type { ErrorData } from "../../../../../shared/errors.ts";
import { isPlayerId } from "../../../../../shared/ids.ts";
import { href } from "../core/address.ts";
import { formatTime } from "../core/format.ts";
import { useSession } from "../core/session.ts";
import { Badge, type Parent } from "./layout.tsx";

export function Time({ at }: { readonly at: number | undefined }): VNode | null {
  if (at === undefined) return null;
  const exact = new Date(at).toJSON() ?? undefined;
  return (
    <time dateTime={exact} title={exact}>
      {formatTime(at)}
    </time>
  );
}

export function PlayerLink({ id }: { readonly id: string | undefined }): VNode {
  return isPlayerId(id) ? <a href={href(["players", id])}>{id}</a> : <>{id}</>;
}

/** A profile leads to its player. */
export function EntityLink({ to, label }: { readonly to: Address; readonly label?: string }): VNode {
  const { type, key } = to;
  const isProfile = type === useSession().game.profile;
  return (
    <a href={href(isProfile ? ["players", key] : ["entities", type, key])}>
      <bdi>{label ?? (isProfile ? key : `${type} ${key}`)}</bdi>
    </a>
  );
}

export function Presence({ online }: { readonly online: boolean }): VNode {
  return <Badge tone={online ? "good" : "plain"}>{online ? "online" : "offline"}</Badge>;
}

/** `outcome` is `"done"` or an error's code. */
export function Outcome({ outcome }: { readonly outcome: string }): VNode {
  return <Badge tone={outcome === "done" ? "good" : "bad"}>{outcome}</Badge>;
}

export function Cause({ error: { code, message } }: { readonly error: ErrorData }): VNode {
  return (
    <>
      <Badge tone="bad">{code}</Badge> {message !== code && <bdi>{message}</bdi>}
    </>
  );
}

/** The operator, or the address in a record from before operators had names. */
export function Who({ operator, by }: { readonly operator?: string; readonly by?: string }): VNode {
  return (
    <>
      {operator && <strong>{operator}</strong>} <span class="faint">{by}</span>
    </>
  );
}

interface ChangeProps extends Parent {
  readonly field: string;
  /** Missing if the value was added. */
  readonly before?: ComponentChildren;
  /** Missing if it was removed. */
  readonly after?: ComponentChildren;
}

/** A field with its old and its new value. */
export function Change({ field, before, after, children }: ChangeProps): VNode {
  return (
    <div class="change">
      <code>{field}</code> {before ? <del>{before}</del> : <span class="faint">not set</span>} →{" "}
      {after ? <ins>{after}</ins> : <span class="faint">removed</span>} {children}
    </div>
  );
}
