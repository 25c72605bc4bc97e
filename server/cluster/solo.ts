import type { Json } from "../../shared/value.ts";
import type { Cluster, RequestHandler } from "./cluster.ts";

/** A cluster of one process, which owns everything. */
export function soloCluster(): Cluster {
  const processId = "solo";
  const handlers = new Map<string, RequestHandler>();
  const ask = (method: string, params: Json): Promise<Json> => handlers.get(method)!(params);
  return {
    processId,
    ownerOf: async () => processId,
    release() {},
    holdsLease: () => true,
    watch() {},
    serve: (method, handler) => void handlers.set(method, handler),
    request: (_processId, method, params) => ask(method, params),
    async requestAll(method, params, hear) {
      const answer = await ask(method, params);
      hear?.(answer);
      return [answer];
    },
    open: async () => {},
    drain: async () => {},
    close: async () => {},
  };
}
