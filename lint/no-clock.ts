import type { Node } from "estree";
import { defineRule } from "./define-rule.ts";
import { originOf } from "./origin.ts";
import { keyOf, textOf, unwrap, valueOf } from "./syntax.ts";

/** The forms that every engine reads as the same instant. */
const ISO_INSTANT = /^\d{4}(-\d\d){0,2}(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/;

export const noClock = defineRule({
  description: "Disallow clocks, timers and the local time zone in rules",
  messages: {
    clock: "{{name}} reads a clock, and the client's differs from the server's. Use the handler's `now`.",
    timer: "{{name}} runs outside any command. Declare one of the entity's `timers`, or compare with `now`.",
    zone: '{{name}} depends on the time zone. Work from `now` with the UTC methods, Date.UTC or "2030-01-31T12:00:00Z".',
  },
  origins: {
    clock:
      /^(Date\.now|Temporal\.Now|(<perf_hooks>\.)?performance\.(now|timeOrigin)|<?process>?\.(hrtime|uptime))$/,
    timer:
      /^((<timers(\/promises)?>\.)?set(Timeout|Interval|Immediate)|request(AnimationFrame|IdleCallback))$/,
  },
  methods: {
    zone: /^([gs]et(FullYear|Year|Month|Date|Hours|Minutes|Seconds)|getDay|getTimezoneOffset|to(Date|Time)String)$/,
  },
  listen(source, report) {
    const isLocalText = (node: Node | undefined): boolean => {
      const text = node && textOf(valueOf(source, node));
      return text !== undefined && !ISO_INSTANT.test(text);
    };
    const isDate = (node: Node): boolean =>
      node.type === "NewExpression" && originOf(source, node.callee) === "Date";
    return {
      NewExpression(node) {
        if (!isDate(node)) return;
        if (node.arguments.length === 0) report(node, "clock");
        else if (node.arguments.length > 1 || isLocalText(node.arguments[0])) report(node, "zone");
      },
      CallExpression(node) {
        const callee = unwrap(node.callee);
        const origin = originOf(source, callee);
        if (origin === "Date") report(node, "clock");
        if (origin === "Date.parse" && isLocalText(node.arguments[0])) report(node, "zone");
        const prints = callee.type === "MemberExpression" && keyOf(callee) === "toString";
        if (prints && isDate(valueOf(source, callee.object))) report(node, "zone");
      },
    };
  },
});
