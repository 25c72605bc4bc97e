/** Characters that reorder the text around them, or cannot be seen, are shown by their number. */
import { Fragment, options, type ComponentChildren } from "preact";

/** Joiners are left alone, since emoji and several scripts need them. */
const UNSEEN = /(?![\t\n\r])[\p{Cc}\p{Bidi_Control}\u2028\u2029\u200b\u2060\ufeff\u115f\u1160\u3164\uffa0]/gu;

const numberOf = (character: string): string => character.charCodeAt(0).toString(16).padStart(4, "0");

export function visible(text: string): string {
  return text.replace(UNSEEN, (character) => `‹U+${numberOf(character).toUpperCase()}›`);
}

/** JSON for an operator to edit. It parses to the same value. */
export function visibleJson(value: unknown): string {
  return (JSON.stringify(value, null, 2) ?? "").replace(UNSEEN, (character) => `\\u${numberOf(character)}`);
}

function visibleChildren(children: ComponentChildren): ComponentChildren {
  if (Array.isArray(children)) return children.map(visibleChildren);
  return typeof children === "string" ? visible(children) : children;
}

/** Applies `visible` to all text that is drawn, so that no page can forget it. */
export function makeAllTextVisible(): void {
  const next = options.vnode;
  options.vnode = (vnode) => {
    const { type, props } = vnode;
    if ((typeof type === "string" || type === Fragment) && props.children !== undefined)
      props.children = visibleChildren(props.children);
    next?.(vnode);
  };
}
