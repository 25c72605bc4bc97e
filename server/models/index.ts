/** The entry point `metaroom/mongoose`: a game's entities as Mongoose models, for scripts and reports. */
export { escapeKey, unescapeKey } from "../runtime/support/keys.ts";
export { openModels, type EntityModel, type EntityRecord, type Models, type Stored } from "./open-models.ts";
