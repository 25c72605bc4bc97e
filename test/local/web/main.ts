/** Hands the package to the tests that drive this page. */
import { connect } from "metaroom/client";
import { startLocal } from "metaroom/local";
import * as hooks from "metaroom/react";
import * as React from "react";
import { flushSync } from "react-dom";
import { createRoot } from "react-dom/client";
import game, { board, profile } from "../fixture.ts";

Object.assign(window, { connect, startLocal, hooks, React, flushSync, createRoot, game, board, profile });
