import { setImmediate } from "node:timers/promises";
import { ManualClock } from "../../../local/testing/manual-clock.ts";
import { serverEntity } from "../../../server/runtime/hosting/server-ref.ts";
import { Runtime } from "../../../server/runtime/runtime.ts";
import { memoryStore } from "../../../server/stores/memory.ts";
import { PROTOCOL } from "../../../shared/protocol.ts";
import { afterTest } from "../../support/cleanup.ts";
import { until } from "../../support/until.ts";

/** A runtime on a clock and a store that the test controls. `skew.ms` makes the clock wrong, and its timers go on. */
export function rigOf(game, options = {}) {
  const timers = options.timers ?? new ManualClock(Date.UTC(2030, 0));
  const skew = { ms: 0 };
  const clock = { now: () => timers.now() + skew.ms, after: (ms, callback) => timers.after(ms, callback) };
  const logged = [];
  const keep = (fields, message) => void logged.push({ ...fields, message });
  const log = { debug() {}, info() {}, warn: keep, error: keep };
  const store = options.store ?? memoryStore();
  const runtime = new Runtime({ game, clock, log, ...options, store });
  const rest = async () => {
    for (let turn = 0; turn < 12; turn++) await setImmediate();
  };
  afterTest(() => runtime.directory.all().forEach((live) => live.discard()));
  runtime.start();
  return {
    runtime,
    store,
    timers,
    clock,
    skew,
    logged,
    entity: (ref, options?) => serverEntity(runtime, ref, options),
    async advance(ms) {
      const end = timers.now() + ms;
      for (await rest(); timers.nextAt <= end; await rest()) timers.step(timers.nextAt);
      timers.step(end);
    },
    /** A client that speaks the protocol by hand. `dated` is the time that it claims, with a prediction's hashes. */
    async connect(playerId, ref = game.profile.ref(playerId), client = "tab", more = {}) {
      const frames = [];
      const { version } = game.entities.get(ref.type).options;
      const hello = {
        protocol: PROTOCOL,
        type: ref.type,
        key: ref.key,
        client,
        answered: 0,
        version,
        ...more,
      };
      const peer = { send: (frame) => frames.push(frame), close() {} };
      const subscription = await runtime.subscriptions.open(playerId, hello, peer);
      let seq = frames[0][6]?.welcome.seq ?? 0;
      async function call(name, args?, dated?) {
        const own = ++seq;
        const prediction = dated === undefined ? [] : [dated, 0, 0];
        subscription.receive(["commands", 0, [[own, name, args === undefined ? [] : [args], ...prediction]]]);
        const answer = await until(() =>
          frames.flatMap((frame) => frame[5] ?? []).find(([number]) => number === own),
        );
        return answer[2]?.error?.code ?? answer[1][0];
      }
      return Object.assign(subscription, { frames, call });
    },
  };
}
