/** Every tool has its own level and weight, whichever rules have moved it, and a new command has reached new rules. */
import type { Deed } from "./bots.ts";
import { kilosOf, levelOf } from "./deploy/releases.ts";
import { findLine, type Evidence } from "./evidence.ts";
import type { Finding } from "./findings.ts";
import { refundOf } from "./game.ts";

/** Whether this is the command that release 2 added, sent while it might find no process that has it. */
export const mayMeetRollBack = ({ command, published }: Deed): boolean =>
  command === "offer" && published !== undefined && published < 3;

export function* checkDeploy(evidence: Evidence): Generator<Finding> {
  for (const [entity, { tools = [], version }] of evidence.accounts) {
    for (const { id, release, weight, level = 0 } of tools) {
      if (level !== (release > 1 ? levelOf(id) : 0))
        yield ["damaged", `${entity}: tool ${id} of release ${release} has the level ${level}`];
      if (weight !== kilosOf(id) * (version === 2 ? 1000 : 1))
        yield ["damaged", `${entity}: tool ${id} weighs ${weight} in a state of version ${version}`];
    }
  }
  for (const { id, entity, published } of evidence.deeds) {
    if (published === 3 && findLine(evidence, entity, refundOf(id)))
      yield ["lost", `${entity}: message ${id} was refused, though a process had its command`];
  }
  for (const desync of evidence.desyncs ?? []) yield ["diverged", desync];
}
