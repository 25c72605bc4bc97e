// The small parts that every tab uses.
import type { Entity, MetaroomError, Ref } from "metaroom";
import type { Handle } from "metaroom/client";
import { useEntity } from "metaroom/react";
import { useId, useState, type FormEvent, type ReactNode } from "react";
import { number } from "./format.ts";

export const Icon = ({ children }: { children: string }): ReactNode => (
  <span className="icon" aria-hidden>
    {children}
  </span>
);

export const Panel = ({ title, children }: { title: ReactNode; children: ReactNode }): ReactNode => (
  <section className="panel">
    <h2>{title}</h2>
    {children}
  </section>
);

/** Shows the currencies that are given. */
export const Money = ({ gold, gems }: { gold?: number; gems?: number }): ReactNode => (
  <span className="money">
    {gold !== undefined && (
      <span className="gold" role="img" aria-label={`${gold} gold`}>
        {number(gold)}
      </span>
    )}
    {gems !== undefined && (
      <span className="gems" role="img" aria-label={`${gems} gems`}>
        {number(gems)}
      </span>
    )}
  </span>
);

/** A button that is `off` keeps the keyboard's focus, which a disabled one would lose. */
export function Button(props: {
  onClick(): unknown;
  off?: boolean;
  plain?: boolean;
  /** Tells a screen reader which of several like buttons this is. */
  about?: string;
  children: ReactNode;
}): ReactNode {
  const { onClick, off, plain, about, children } = props;
  return (
    <button
      type="button"
      className={plain ? "plain" : ""}
      aria-disabled={off}
      onClick={() => off || onClick()}
    >
      {children}
      {about && <span className="unseen"> {about}</span>}
    </button>
  );
}

export const Failure = ({ error, retry }: { error: MetaroomError; retry(): void }): ReactNode => (
  <p role="alert">
    {error.message} <Button onClick={retry}>Try again</Button>
  </p>
);

/** Subscribes to an entity, and shows its children once it has loaded. */
export function Subscribed<E extends Entity>(props: {
  to: Ref<E>;
  children(handle: Handle<E>): ReactNode;
}): ReactNode {
  const { handle, isLoading, error, retry } = useEntity(props.to);
  if (isLoading) return <p className="hint">Loading…</p>;
  return error ? <Failure error={error} retry={retry} /> : props.children(handle);
}

/** One field and a button. The field is emptied if `submit` succeeds; otherwise its error stands below. */
export function TextForm(props: {
  label: string;
  button: ReactNode;
  maxLength: number;
  submit(text: string): unknown;
}): ReactNode {
  const [text, setText] = useState("");
  const [problem, setProblem] = useState("");
  const id = useId();
  async function submit(event: FormEvent): Promise<void> {
    event.preventDefault();
    if (!text) return;
    setText("");
    setProblem("");
    try {
      await props.submit(text);
    } catch (error) {
      setText((typed) => typed || text);
      setProblem((error as Error).message);
    }
  }
  return (
    <form className="text-form" onSubmit={submit}>
      <label htmlFor={id}>{props.label}</label>
      <input
        id={id}
        value={text}
        maxLength={props.maxLength}
        autoComplete="off"
        onChange={(event) => setText(event.target.value)}
      />
      <button>{props.button}</button>
      <p className="problem" role="alert">
        {problem}
      </p>
    </form>
  );
}

export const SearchBox = ({
  label,
  onChange,
}: {
  label: string;
  onChange(text: string): void;
}): ReactNode => (
  <label className="search">
    {label}
    <input type="search" maxLength={40} onChange={(event) => onChange(event.target.value)} />
  </label>
);
