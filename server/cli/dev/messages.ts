/** What the supervisor and its server process tell each other. */

/** A game that is being worked on. */
export interface Project {
  /** The file of its rules. */
  readonly game: string;
  /** The server's current folder, which has `.env`. */
  readonly folder: string;
  /** Vite then has the page and the public address, and the server takes any free port on this machine. */
  readonly isBehindVite: boolean;
}

export type Order =
  /** The port is free now. `port` is that of the server before, for when PORT is 0. */
  | { readonly type: "start"; readonly port: number | undefined }
  /** A later edit did not load; show that in the open pages. */
  | { readonly type: "problem"; readonly problem: string };

export interface Listening {
  readonly name: string;
  readonly url: string;
  readonly port: number;
  /** The stamp of its rules. */
  readonly build: string;
  /** The files that its backend imports, and its rules do not. */
  readonly backendFiles: string[];
}

export type Report =
  | { readonly type: "loaded"; readonly files: string[] }
  | ({ readonly type: "listening" } & Listening)
  | { readonly type: "failed"; readonly problem: string; readonly files: string[] };
