/** Hands React and the package to the tests that drive this page. `show` renders under StrictMode. */
import { connect } from "metaroom/client";
import * as hooks from "metaroom/react";
import * as React from "react";
import { flushSync } from "react-dom";
import { createRoot } from "react-dom/client";
import game, { club } from "../../fixtures/clubs.ts";

const element = document.querySelector("#root")!;
const root = createRoot(element);
const h = React.createElement;

function show(node) {
  flushSync(() => root.render(h(React.StrictMode, null, node)));
  return element.textContent;
}

const renderError = (error, retry) => h("button", { onClick: retry }, error.code);
const provide = (props, ...children) =>
  h(hooks.MetaroomProvider, { game, fallback: "connecting", renderError, ...props }, ...children);

Object.assign(window, { connect, hooks, React, h, show, provide, game, club });
