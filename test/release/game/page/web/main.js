// Hands the test the SDK of the server that has bundled this page.
import { connect } from "metaroom/client";
import { startLocal } from "metaroom/local";
import game from "../game.js";

Object.assign(globalThis, { connect, startLocal, game });
