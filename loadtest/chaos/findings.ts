/** Each list describes its cases. A clean run has none. */
export interface Findings {
  /** A change was confirmed, and is not stored as it was confirmed. */
  readonly lost: string[];
  /** A change was stored twice, or an order was shipped twice, sent under two ids or answered twice. */
  readonly repeated: string[];
  /** A change is stored but was never confirmed, is out of order, or is not as a client shows it. */
  readonly diverged: string[];
  /** Something was never answered, or was answered with an error that the rules do not explain. */
  readonly unanswered: string[];
  /** The provider was called for a command that is not stored. */
  readonly unfounded: string[];
  /** A rejection, `onRefused`, `onDone` or `onFail` said something that did not happen. */
  readonly untrue: string[];
  /** A tool has another's level, has lost its own, or was migrated twice or not at all. */
  readonly damaged: string[];
  /** Gold has appeared or vanished. */
  readonly unbalanced: string[];
}

export type Finding = readonly [kind: keyof Findings, description: string];

export function noFindings(): Findings {
  return {
    lost: [],
    repeated: [],
    diverged: [],
    unanswered: [],
    unfounded: [],
    untrue: [],
    damaged: [],
    unbalanced: [],
  };
}

export const isClean = (findings: Findings): boolean => Object.values(findings).flat().length === 0;
