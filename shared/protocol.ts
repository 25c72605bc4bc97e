/** What the SDK and the server say to each other, on any transport. `docs/contributing/protocol.md` describes it. */
import type { Entity } from "./define/entity.ts";
import type { Key } from "./define/refs.ts";
import type { ErrorData } from "./errors.ts";
import type { GameEvent, Participant, Reply } from "./execute/types.ts";
import type { RandomState } from "./random.ts";
import { mix } from "./state/hash.ts";
import type { Path } from "./state/tree.ts";
import { describeWire, type WireShape } from "./state/wire-schema.ts";
import type { Json } from "./value.ts";

export const PROTOCOL = 1;

/** The Colyseus room name under which a player finds their profile. */
export const META_ROOM = "meta";

/** The Colyseus message type that carries frames and client messages as bytes. */
export const CHANNEL = 0;

/** The message type of each part of a split frame but the last, and the size of a part. */
export const PART_CHANNEL = 1;
export const PART_BYTES = 2048;

/** Part of every HTTP answer and error frame that the SDK gets. What lacks it may be a proxy's, and decides nothing. */
export const MARK = { metaroom: true } as const;

/** The first subprotocol of a socket to `/socket`. The token and the hello follow it. */
export const SUBPROTOCOL = "metaroom";

/** The part of a Colyseus seat that leads to it. */
export interface SeatAddress {
  readonly publicAddress?: string | undefined;
  readonly processId?: string | undefined;
  readonly roomId: string;
  readonly sessionId: string;
}

/** Deltas arrive inside our frames, so the handshake's description of the state is of no use. */
export const seatPath = ({ processId, roomId, sessionId }: SeatAddress): string =>
  `/${processId}/${roomId}?sessionId=${sessionId}&skipHandshake=1`;

/** `epoch` is that of the session's last login, if it has had one. */
export type LoginRequest = { readonly epoch?: number | undefined } & (
  | { readonly deviceKey: string; readonly transferCode?: string | undefined }
  | { readonly credentials: Json; readonly provider?: string | undefined }
  | { readonly refreshToken: string }
);

/** The routes under `/auth`. */
export type LoginRoute = "guest" | "transfer" | "login" | "provider" | "refresh";

/** Each kind of login has its own route, so that an earlier release cannot take it for another kind. */
export function routeOf(request: LoginRequest): LoginRoute {
  if ("deviceKey" in request) return request.transferCode === undefined ? "guest" : "transfer";
  if ("refreshToken" in request) return "refresh";
  return request.provider === undefined ? "login" : "provider";
}

/** The routes under `/account`. */
export type AccountRoute = "list" | "link" | "unlink" | "transfer-code" | "sign-out-everywhere";

/** One way in which a player can log in. */
export interface LinkedLogin {
  /** Names it for `unlink`. */
  readonly id: string;
  /** One of the backend's `providers`; `"device"` for a device key; `"login"` for the backend's own `login`. */
  readonly provider: string;
  /** Who the player is to that provider. A device key has none. */
  readonly subject?: string;
  /** In epoch milliseconds. It is missing for the device key or `login` that gave the player their id. */
  readonly linkedAt?: number;
  /** Whether this session logged in with it. */
  readonly current: boolean;
}

/** A code that lets one other device become the player. */
export interface TransferCode {
  /** Twelve letters and digits in groups of four. Case, spaces and dashes do not matter when it is typed. */
  readonly code: string;
  /** When the code stops working, in epoch milliseconds by the server's clock. */
  readonly expiresAt: number;
}

export interface Login {
  readonly token: string;
  readonly playerId: string;
  /**
   * Tells this deployment of the game from others. Stored commands belong to one. For a player who has come back
   * after an erasure it is another than before, so that their earlier commands are not sent.
   */
  readonly deployment?: string;
  /** Rises whenever the player is signed out everywhere. */
  readonly epoch?: number;
  /** After a login through a provider: gets a new token without it. */
  readonly refreshToken?: string;
}

export interface QueryRequest {
  readonly type: string;
  readonly key: Key;
  readonly name: string;
  readonly args?: Json;
}

/** Opens a subscription. */
export interface Hello {
  readonly protocol: number;
  readonly type: string;
  readonly key: Key;
  /** Names one numbering of commands. A tab keeps it across reconnects. */
  readonly client: string;
  /** The last command whose answer the client has. */
  readonly answered: number;
  /** If commands after it were sent: a revision from before the first of them left. */
  readonly since?: number;
  /** `wireId` of the client's state declaration. */
  readonly wire?: number;
  /** The entity's `version` in the rules that make this link's commands. The first release's SDK gives none. */
  readonly version?: number | undefined;
  /** `describeWire` of the client's state declaration. A client that gives it can read a `Welcome.shape`.
   * It is empty in a socket's request, which has no room for it, and is needed only if `wire` is not the server's. */
  readonly fields?: string;
  /** The `version` of the client's game. */
  readonly gameVersion?: string;
  /** The stamp of the client's rules, if it has one. */
  readonly build?: string | undefined;
  /** The client can join the parts of a frame, and keeps the server informed while it downloads. */
  readonly parts?: boolean;
  /** The client understands an update whose `patches` are `null`, and one with `snapshot`. */
  readonly predicts?: boolean;
  /** Set by the server for a stock Colyseus client, which brings no rules. */
  readonly isStock?: true;
  /** Set by the server: the epoch of the token with which the client asked to join. */
  readonly epoch?: number;
}

/** Arguments travel in a list, so that none differs from `null`. */
export type SentCommand = readonly [
  seq: number,
  name: string,
  args: readonly [Json?],
  time?: number,
  /** `historyHash` of what a prediction ran on, and of what it left. */
  before?: number,
  after?: number,
];

export type ClientMessage =
  | readonly [kind: "commands", answered: number, commands: readonly SentCommand[]]
  | readonly [kind: "ping"]
  /** After a desync: what the prediction wrote. */
  | readonly [kind: "report", seq: number, writes: readonly FieldWrite[]];

/** A path and the packed value written there; none for a removal. */
export type FieldWrite = readonly [path: Path, value?: Json];

/** How many writes of a command either side tells after a desync. */
export const REPORTED_WRITES = 100;

export interface AnswerDetail {
  readonly error?: ErrorData;
  /**
   * The prediction was wrong although it ran on the same history. These are the server's writes.
   * Without `error` the server's run stands, which only a `lenient` welcome allows.
   */
  readonly writes?: readonly FieldWrite[];
  /** The events for the caller, which skips those that its prediction raised. */
  readonly events?: readonly GameEvent[];
  /** What a `server` command needs to be replayed, and the hash it must reach. */
  readonly replay?: { readonly now: number; readonly record: readonly Reply[]; readonly hash: number };
  /** The revision that holds the command, for each other entity that it changed and the caller may see. */
  readonly revisions?: Readonly<Record<string, number>>;
}

export type Answer = readonly [seq: number, result: readonly [Json?], detail?: AnswerDetail];

export interface ConfigVersion {
  readonly id: number;
  readonly value?: Json;
}

export interface Welcome {
  /** The last command of this client that has run. */
  readonly seq: number;
  /** The server no longer knows whether this client's unanswered commands ran. */
  readonly forgotten?: true;
  readonly version: string;
  /** Changes with the source of the rules. */
  readonly build: string;
  /** How the state travels, if the client declares it differently or has another version of the entity. */
  readonly shape?: WireShape;
  /** No stamp proves that the client has the server's rules, so a wrong prediction counts as a sign that it has not. */
  readonly lenient?: true;
}

/** Of the players whom an entity's `presence` names: those who are online now, and those who no longer are. */
export type PresenceChange = readonly [came: readonly string[], went: readonly string[]];

export interface FrameDetail {
  /** On the first frame, whose one patch is the whole state. */
  readonly welcome?: Welcome;
  /** The one patch is the whole state, and later deltas build on it. */
  readonly snapshot?: true;
  readonly config?: ConfigVersion;
  /** Beside a `welcome`, it starts from nobody. */
  readonly presence?: PresenceChange;
  /** Raised by others than this client. */
  readonly events?: readonly GameEvent[];
  /** This client's commands on other entities whose changes are in this frame. */
  readonly includes?: readonly (readonly [entityId: string, seq: number])[];
}

/** Stored changes to one entity, with the answers that they confirm. */
export type Update = readonly [
  time: number,
  revision: number,
  hash: number,
  /** Only when it has moved. */
  random: RandomState | null,
  /** `@colyseus/schema` deltas, or `null` if the confirmed commands did just what the client had predicted. */
  patches: readonly Uint8Array[] | null,
  answers: readonly Answer[],
  detail?: FrameDetail,
];

/** A sign of life. With `receiving`, it says that more of a message from the client has arrived. */
export interface SignOfLife {
  readonly time: number;
  readonly receiving?: true;
}

/** The reason why a subscription ends. */
export interface Ending extends Partial<typeof MARK> {
  readonly error: ErrorData;
  /** The player has lost access through a command of their own. This says so in words. */
  readonly left?: string;
}

/** An update, a sign of life, or the reason why the subscription ends. */
export type Frame = Update | SignOfLife | Ending;

export function isMarked(body: unknown): boolean {
  return (body as Partial<typeof MARK> | undefined)?.metaroom === true;
}

export function isUpdate(frame: Frame): frame is Update {
  return Array.isArray(frame);
}

/** Sums up all that a prediction depends on besides its arguments and time. */
export function historyHash(participants: readonly Participant[], viewer: string, configId: number): number {
  let hash = configId;
  for (const { replica } of participants) hash = mix(hash, replica.hash(viewer));
  return hash;
}

const wireIds = new WeakMap<Entity, number>();

export function wireId(entity: Entity): number {
  return wireIds.get(entity) ?? wireIds.set(entity, declarationOf(entity).wire).get(entity)!;
}

/** What a hello says of the entity type, as the client's rules have it. */
export function declarationOf({ shape, options }: Entity): { fields: string; wire: number; version: number } {
  const fields = describeWire(shape);
  return { fields, wire: mix(0, fields), version: options.version ?? 1 };
}
