/** @jsxImportSource preact */
/** The pieces that pages are laid out with. */
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useId, useRef } from "preact/hooks";
import type { Loaded } from "../core/load.ts";
import { visible } from "../core/visible-text.ts";

export interface Parent {
  readonly children?: ComponentChildren;
}

export type Tone = "good" | "bad" | "warn" | "plain";

interface HeadingProps extends Parent {
  readonly title: string;
  readonly badges?: ComponentChildren;
  readonly about?: ComponentChildren;
}

/** Starts a page. `children` are its actions. */
export function Heading({ title, badges, about, children }: HeadingProps): VNode {
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => void (document.title = `${visible(title)} · Metaroom console`), [title]);
  useEffect(() => {
    if (!document.activeElement?.matches("input")) heading.current!.focus({ preventScroll: true });
  }, []);
  return (
    <div class="heading">
      <div>
        <h1 ref={heading} tabIndex={-1}>
          <bdi>{title}</bdi> {badges}
        </h1>
        {about && <p class="faint">{about}</p>}
      </div>
      <div class="row">{children}</div>
    </div>
  );
}

interface CardProps extends Parent {
  readonly title?: string;
  readonly about?: ComponentChildren;
  readonly tone?: Tone | undefined;
  /** Stands beside the title. */
  readonly tools?: ComponentChildren;
}

export function Card({ title, about, tone = "plain", tools, children }: CardProps): VNode {
  const id = useId();
  return (
    <section class={`card ${tone}`} aria-labelledby={title && id} tabIndex={-1}>
      {title && (
        <div class="card-head">
          <h2 id={id}>{title}</h2>
          {tools}
        </div>
      )}
      {about && <p class="faint">{about}</p>}
      {children}
    </section>
  );
}

export function Badge({ tone = "plain", children }: Parent & { readonly tone?: Tone }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export function Faint({ children }: Parent): VNode {
  return <p class="faint">{children}</p>;
}

export function Problem({ children }: Parent): VNode {
  return (
    <div class="problem" role="alert" tabIndex={-1}>
      {children}
    </div>
  );
}

/** Names with their values. One without a value is left out. */
export function Facts({ of }: { readonly of: Record<string, ComponentChildren> }): VNode {
  const given = Object.entries(of).filter(([, value]) => value !== undefined && value !== false);
  return (
    <dl class="facts">
      {given.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

interface WhenProps<T> {
  readonly loaded: Loaded<T>;
  /** The heading of a page that has nothing else to show. */
  readonly title?: string;
  readonly children: (data: T) => ComponentChildren;
}

/** Shows an answer once it is there, or why it is not. */
export function When<T>({ loaded: { data, error }, title, children }: WhenProps<T>): VNode {
  return (
    <>
      {error && data === undefined && title && <Heading title={title} />}
      {error && (
        <Problem>
          {error.message} {data !== undefined && "What is shown may be out of date."}
        </Problem>
      )}
      {data !== undefined
        ? children(data)
        : !error && (
            <p class="faint" aria-busy>
              Loading…
            </p>
          )}
    </>
  );
}
