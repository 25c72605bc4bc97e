/** @jsxImportSource preact */
/** Buttons and dialogs. No dialog has a form, so Enter in one of its fields does nothing. */
import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { messageOf } from "../../../../../shared/errors.ts";
import type { Role } from "../../../shapes.ts";
import { done, notice } from "../core/notices.ts";
import { useMay, useSession } from "../core/session.ts";
import { Faint, Problem, type Parent } from "./layout.tsx";

type Look = "main" | "danger";

interface ButtonProps {
  readonly label: string;
  /** The button is absent for an operator with a lesser role. */
  readonly needs?: Role;
  readonly look?: Look | undefined;
  readonly run: () => unknown;
  /** Takes the message of what `run` throws, which is otherwise a notice. */
  readonly onFailure?: (message: string) => void;
}

/** Does its work once for a double click, and ignores clicks until the work has ended. */
export function Button({ label, needs, look, run, onFailure }: ButtonProps): VNode | null {
  const [isBusy, setBusy] = useState(false);
  const button = useRef<HTMLButtonElement>(null);
  useLayoutEffect(() => () => keepFocusNear(button.current), []);
  async function click({ detail: clicks }: MouseEvent): Promise<void> {
    if (isBusy || clicks > 1) return;
    setBusy(true);
    notice.set(undefined);
    try {
      await run();
    } catch (error) {
      if (onFailure) onFailure(messageOf(error));
      else notice.set({ text: messageOf(error), failed: true });
    } finally {
      setBusy(false);
    }
  }
  if (!useMay(needs)) return null;
  return (
    <button ref={button} type="button" class={look} aria-disabled={isBusy} onClick={click}>
      {label}
    </button>
  );
}

/** A button often goes away by its own effect. The keyboard then goes on from its card, and not from the top. */
function keepFocusNear(button: HTMLElement | null): void {
  if (!button || document.activeElement !== button) return;
  const around = button.closest<HTMLElement>("dialog, .card");
  queueMicrotask(() => {
    if (document.activeElement !== document.body) return;
    (around?.isConnected ? around : document.querySelector("h1"))?.focus({ preventScroll: true });
  });
}

interface DialogProps extends Parent {
  readonly title: ComponentChildren;
  /** The label of the button that does it. Without one, the dialog only informs. */
  readonly confirm?: string;
  readonly look?: Look | undefined;
  /** Gives what to tell the operator, which closes the dialog. It stays open after `undefined` or an error. */
  readonly run?: () => Promise<string | undefined>;
  readonly close: () => void;
}

export function Dialog({ title, confirm, look = "main", run, close, children }: DialogProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const [failure, setFailure] = useState<string>();
  const id = useId();
  useLayoutEffect(() => {
    const element = dialog.current!;
    element.showModal();
    // The first field or else Cancel, where Enter does no harm. The browser would take the first link.
    element
      .querySelector<HTMLElement>("input, select, textarea, .row.end > button")!
      .focus({ preventScroll: true });
    return () => element.close();
  }, []);
  async function carryOut(): Promise<void> {
    setFailure(undefined);
    const message = await run!();
    if (message === undefined) return;
    close();
    done(message);
  }
  // The operator may have closed the dialog while the request was on its way.
  const fail = (text: string): void =>
    dialog.current?.open ? setFailure(text) : notice.set({ text, failed: true });
  return (
    <dialog ref={dialog} aria-labelledby={id} onClose={() => dialog.current && close()}>
      <h2 id={id}>{title}</h2>
      {children}
      {failure && <Problem>{failure}</Problem>}
      <div class="row end">
        <button type="button" onClick={close}>
          {confirm ? "Cancel" : "Close"}
        </button>
        {confirm && <Button label={confirm} look={look} run={carryOut} onFailure={fail} />}
      </div>
    </dialog>
  );
}

type Opener = Pick<ButtonProps, "label" | "needs" | "look">;

/** A button for a dialog that has state of its own, which starts afresh each time. */
export function Opens({ children, ...button }: Opener & { children(close: () => void): VNode }): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <Button {...button} run={() => setOpen(true)} />
      {isOpen && children(() => setOpen(false))}
    </>
  );
}

/** A button that asks first. `children` say what will happen. */
export function Ask({ label, needs, look, ...dialog }: Opener & Omit<DialogProps, "close">): VNode {
  return (
    <Opens label={label} needs={needs} look={look}>
      {(close) => <Dialog confirm={label} look={look} close={close} {...dialog} />}
    </Opens>
  );
}

/** Says why controls are absent. `to` completes "It takes the role admin to". */
export function RoleNote({ needs, to }: { readonly needs: Role; readonly to: string }): VNode | null {
  const { role } = useSession().me;
  return useMay(needs) ? null : (
    <Faint>
      It takes the role {needs} to {to}. Yours is {role}.
    </Faint>
  );
}
