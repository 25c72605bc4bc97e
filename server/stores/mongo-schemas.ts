/** The Mongoose schemas of what the store keeps. An entity's follows from its declaration. */
import type { Connection, Model, Schema, SchemaOptions, SchemaTypeOptions } from "mongoose";
import type { Entity } from "../../shared/define/entity.ts";
import type { Field, PrimitiveShape, Shape, StructShape } from "../../shared/state/shape.ts";
import type { Json } from "../../shared/value.ts";
import { toStored } from "../runtime/entity/stored-state.ts";

/** The copy of Mongoose that a connection belongs to. A script may have its own. */
type Mongoose = Connection["base"];
type Definition = SchemaTypeOptions<unknown>;

/** A state may have a field named `type`, so the schemas say `$type`. Empty objects are maps, and must be stored. */
const PARTS = {
  typeKey: "$type",
  minimize: false,
  strict: "throw",
  id: false,
  suppressReservedKeysWarning: true,
} as const;
/** Mongoose neither makes a collection by itself, nor holds calls back while MongoDB is away. */
const WHOLE = {
  ...PARTS,
  strictQuery: false,
  autoCreate: false,
  autoIndex: false,
  bufferCommands: false,
} as const;

/** Beside its methods, a Mongoose document needs these names for itself. */
const TAKEN_NAMES = ["_id", "_doc", "errors", "isNew", "prototype", "schema"];

const FLOAT32_MAX = 3.4028234663852886e38;

/** The least and the greatest value of a type of number. */
export function rangeOf({ type }: PrimitiveShape): readonly [min: number, max: number] {
  const [, unsigned, bits] = /^(u?)int(\d+)$/.exec(type) ?? [];
  if (!bits) return type === "float32" ? [-FLOAT32_MAX, FLOAT32_MAX] : [-Number.MAX_VALUE, Number.MAX_VALUE];
  const count = 2 ** (Number(bits) - (unsigned ? 0 : 1));
  return [
    unsigned ? 0 : Math.max(-count, Number.MIN_SAFE_INTEGER),
    Math.min(count - 1, Number.MAX_SAFE_INTEGER),
  ];
}

function primitiveOf(shape: PrimitiveShape): Definition {
  const $type = shape.type === "string" ? String : shape.type === "boolean" ? Boolean : Number;
  const validate = {
    validator: (value: unknown) => value === null || shape.fit(value) !== undefined,
    message: `{VALUE} is not of type ${shape.type}`,
  };
  // Without `cast: false`, Mongoose would take `true` for 1 and 5 for "5".
  return { $type, cast: false, validate };
}

function structOf(mongoose: Mongoose, { fields }: StructShape): Definition {
  const isTaken = ({ name }: Field): boolean =>
    TAKEN_NAMES.includes(name) || name in mongoose.Types.Subdocument.prototype;
  if (fields.some(isTaken)) return { $type: mongoose.Schema.Types.Mixed };
  const definitions = fields.map(({ name, shape, initial }) => {
    const fill = initial === undefined ? undefined : (): Json => toStored(initial);
    return [name, { ...definitionOf(mongoose, shape), default: fill }];
  });
  return { $type: new mongoose.Schema(Object.fromEntries(definitions), { ...PARTS, _id: false }) };
}

function definitionOf(mongoose: Mongoose, shape: Shape): Definition {
  if (shape.kind === "primitive") return primitiveOf(shape);
  if (shape.kind === "struct") return structOf(mongoose, shape);
  const item = definitionOf(mongoose, shape.of);
  const of = item.$type instanceof mongoose.Schema ? item.$type : item;
  return shape.kind === "array" ? { $type: [of] } : { $type: Map, of };
}

/**
 * Without `entity` it is the schema of a type that only other rules declare, or of the dead letters. The engine's tables
 * are left out. Nothing writes a whole document through a schema, so fields that it lacks are kept.
 */
export function entitySchema(mongoose: Mongoose, entity: Entity | undefined, options: SchemaOptions): Schema {
  const { Mixed } = mongoose.Schema.Types;
  const schema = new mongoose.Schema(
    {
      _id: !entity ? Mixed : entity.keyType === "integer" ? Number : String,
      state: entity ? structOf(mongoose, entity.shape) : Mixed,
      version: Number,
      format: Number,
      revision: Number,
      writer: String,
      time: Number,
      wakeAt: Number,
    } as object,
    { ...WHOLE, versionKey: "revision", optimisticConcurrency: true, ...options } as SchemaOptions,
  );
  return schema.index({ wakeAt: 1 }, { sparse: true }) as Schema;
}

export function noteSchema(mongoose: Mongoose, options: SchemaOptions): Schema {
  const fields = { _id: String, format: Number, kind: String, id: String, player: String, body: String };
  const schema = new mongoose.Schema(
    fields as object,
    { ...WHOLE, versionKey: false, ...options } as SchemaOptions,
  );
  return schema.index({ kind: 1, id: 1 }).index({ kind: 1, player: 1, id: 1 }) as Schema;
}

/** The model has its collection's name. It is not registered, so that it clashes with none of a script's own. */
export function modelOf<Row>(connection: Connection, name: string, schema: Schema): Model<Row> {
  const options = { connection, cache: false, overwriteModels: true };
  return connection.base.model(name, schema, name, options) as unknown as Model<Row>;
}
