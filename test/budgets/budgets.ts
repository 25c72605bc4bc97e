/**
 * The most that Metaroom may spend, in counts that are the same on every machine. `budgets.test.ts` measures each
 * and prints it. Lower a budget when a change saves something. Raise one only for a cost that is worth it.
 */
export const BUDGETS = {
  // A profile with 20 items, over a WebSocket. Bytes on the wire count both directions, with HTTP headers.
  "bytes on the wire for a login and a join": 2400,
  "bytes on the wire for a command": 100,
  // A write as the store is handed it, in JSON.
  "bytes to the store for a new player": 750,
  "bytes to the store for a command": 290,

  // All of `metaroom` and `metaroom/client`, minified.
  "bytes of the SDK, gzipped": 63_000,
  "bytes of the SDK, gzipped, beyond Colyseus's own client": 15_000,

  // On the client, from the first answer to the last.
  "handler runs for 10 commands that were predicted rightly": 0,
  "handler runs when another's write comes before 10 commands": 10,
  "handler runs for 100 offline commands across entities": 2100,
  "handler runs for 1,000 offline commands across entities": 12_500,
};
