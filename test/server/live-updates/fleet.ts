import { memoryStore } from "../../../server/stores/memory.ts";
import { MetaroomError } from "../../../shared/errors.ts";
import { rigOf } from "../runtime/rig.ts";

const copy = (value) => (value === undefined ? value : JSON.parse(JSON.stringify(value)));

/** Runtimes that share a store, a clock and a cluster in memory. An entity belongs to the first that asks for it. */
export function fleetOf() {
  const store = memoryStore();
  const owners = new Map();
  const members = new Map();
  /** The processes that do not hear questions to all. */
  const deaf = new Set();
  let timers;

  function clusterOf(processId) {
    const handlers = new Map();
    members.set(processId, handlers);
    async function request(to, method, params) {
      const handler = members.get(to)?.get(method);
      if (!handler) throw new MetaroomError("UNAVAILABLE", "That process has gone.");
      return copy(await handler(copy(params)));
    }
    return {
      processId,
      request,
      requestAll: (method, params) =>
        Promise.all(
          [...members.keys()].filter((to) => !deaf.has(to)).map((to) => request(to, method, params)),
        ),
      ownerOf: async (id) => (members.has(owners.get(id)) ? owners : owners.set(id, processId)).get(id),
      release: (id, heir) => void (owners.get(id) === processId && owners.set(id, heir)),
      holdsLease: () => true,
      watch() {},
      serve: (method, handler) => void handlers.set(method, handler),
      async drain() {},
    };
  }

  return {
    store,
    deaf,
    ownerOf: ({ type, key }) => owners.get(`${type}:${key}`),
    async start(name, game, options = {}) {
      const rig = rigOf(game, { ...options, store, timers, cluster: clusterOf(name) });
      timers = rig.timers;
      await rig.advance(1);
      return { ...rig, stop: () => rig.runtime.stop().then(() => void members.delete(name)) };
    },
  };
}
