import { useCallback } from "react";
import type { Entity } from "../../shared/define/entity.ts";
import type { Ref } from "../../shared/define/refs.ts";
import type { MetaroomError } from "../../shared/errors.ts";
import type { Handle } from "../handle.ts";
import { useOpened } from "./opened.ts";
import { useProvided } from "./provider.ts";

/** A subscription as `useEntity` gives it: loading, open, or failed. `retry` subscribes anew. */
export type EntityState<E extends Entity> = { retry(this: void): void } & (
  | { readonly handle: undefined; readonly isLoading: true; readonly error: undefined }
  | { readonly handle: Handle<E>; readonly isLoading: false; readonly error: undefined }
  | { readonly handle: undefined; readonly isLoading: false; readonly error: MetaroomError }
);

/** Subscribes to an entity while the component is mounted. `error` is also set if the subscription ends later. */
export function useEntity<E extends Entity>(ref: Ref<E>): EntityState<E>;
/** Without a `ref`, it subscribes to nothing: there is no `handle` and no `error`, and `isLoading` is false. */
export function useEntity<E extends Entity>(
  ref: Ref<E> | undefined,
):
  | EntityState<E>
  | {
      readonly handle: undefined;
      readonly isLoading: false;
      readonly error: undefined;
      retry(this: void): void;
    };
export function useEntity(ref: Ref | undefined): unknown {
  const session = useProvided("useEntity");
  const subscribe = useCallback(async () => session.entity(ref!).subscribe(), [session, ref?.type, ref?.key]);
  const { value, error, retry } = useOpened(ref && subscribe, (handle) => handle);
  return { handle: error ? undefined : value, isLoading: !!ref && !value && !error, error, retry };
}
