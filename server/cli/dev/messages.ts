/** What `metaroom dev` and its server process tell each other. */

export type Order =
  /** The port is free now. `port` is that of the server before, for when PORT is 0. */
  | { readonly type: "start"; readonly port: number | undefined }
  /** A later edit did not load; show that in the open pages. */
  | { readonly type: "problem"; readonly problem: string };

export type Report =
  | { readonly type: "loaded"; readonly files: string[] }
  | { readonly type: "listening"; readonly name: string; readonly url: string; readonly port: number }
  | { readonly type: "failed"; readonly problem: string; readonly files: string[] };
