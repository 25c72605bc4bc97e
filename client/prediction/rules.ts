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
  /** No stamp proves that `game` is what the server runs, so the first wrong prediction is taken to show that it is not. */
  areUnproven: true | undefined;
  /** A page with no stamp takes the build in the first welcome for its own. */
  #build: string | undefined;

  constructor(game: Game, build: string | undefined) {
    this.game = game;
    this.#build = build;
  }

  /** Returns whether the config is a new one. */
  adoptConfig({ id, value }: ConfigVersion): boolean {
    if (id === this.configId) return false;
    this.configId = id;
    this.config = deepFreeze(unpack(value));
    return true;
  }

  /** Whether a welcome shows that the server runs other rules than the page. */
  differFrom({ build, version, shape, lenient }: Welcome): unknown {
    this.areUnproven ||= lenient;
    return build !== (this.#build ??= build) || version !== this.game.version || shape;
  }
}
