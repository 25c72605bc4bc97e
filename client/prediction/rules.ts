import type { Game } from "../../shared/define/game.ts";
import type { ConfigVersion, Welcome } from "../../shared/protocol.ts";
import { deepFreeze, unpack } from "../../shared/value.ts";

/** The build of the rules that a page came with, where Metaroom bundled it. */
export const bundledBuild = (globalThis as { METAROOM_BUILD?: string }).METAROOM_BUILD;

/** The rules that predictions follow: the page's game, with the server's config. */
export class Rules {
  readonly game: Game;
  config: unknown;
  configId = 0;
  /** False, for good, once the server runs other rules than `game`. */
  predicting = true;
  /** A page that Metaroom did not bundle takes the build in the first welcome for its own. */
  #build = bundledBuild;

  constructor(game: Game) {
    this.game = game;
  }

  /** Returns whether the config is a new one. */
  adoptConfig({ id, value }: ConfigVersion): boolean {
    if (id === this.configId) return false;
    this.configId = id;
    this.config = deepFreeze(unpack(value));
    return true;
  }

  /** Compares the server's rules with the page's. Returns true if that has just ended `predicting`. */
  checkBuild({ build, version }: Welcome): boolean {
    this.#build ??= build;
    if (!this.predicting || (build === this.#build && version === this.game.version)) return false;
    this.predicting = false;
    return true;
  }
}
