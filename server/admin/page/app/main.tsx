/** @jsxImportSource preact */
/** The console, in the browser. `shell.tsx` lists its pages. */
import { render } from "preact";
import { makeAllTextVisible } from "./core/visible-text.ts";
import { Console } from "./shell.tsx";

makeAllTextVisible();
render(<Console />, document.body.appendChild(document.createElement("div")));
