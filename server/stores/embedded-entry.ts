import type { Address } from "../../shared/define/refs.ts";
import type { EntityDocument } from "./store.ts";

/** An entity's document, while the embedded store's writer holds it in memory. */
export class Entry implements Address {
  readonly type: Address["type"];
  readonly key: Address["key"];
  /** The characters of its record on disk. */
  size: number;
  /** Batches on their way that write its record. Until they land, the table is behind. */
  landing = 0;
  /** When it was last patched. */
  used = 0;
  #held: EntityDocument | string | undefined;

  constructor({ type, key }: Address, document: EntityDocument | undefined, size: number) {
    this.type = type;
    this.key = key;
    this.#held = document;
    this.size = size;
  }

  get document(): EntityDocument | undefined {
    return typeof this.#held === "string"
      ? (this.#held = JSON.parse(this.#held) as EntityDocument)
      : this.#held;
  }

  set document(document: EntityDocument | undefined) {
    this.#held = document;
  }

  /** The document as JSON. */
  get text(): string | undefined {
    return typeof this.#held === "object" ? JSON.stringify(this.#held) : this.#held;
  }

  /**
   * Holds the document as text until it is used again. A slow player's document gets one patch and then waits for its
   * checkpoint. Thousands of those, each of many objects, would make every garbage collection long.
   */
  rest(): void {
    this.#held = this.text;
  }
}
