/** Keys as stores can hold them. Only what MongoDB or JavaScript would misread is percent-encoded. */
const SPECIAL = /[%.\0]|^\$|^_(?=_proto__$|bsontype$)/g;
const MAYBE_SPECIAL = /[%.\0$_]/;
const EMPTY = "%";

/** The field name under which a map's key is stored, for filters and updates: `a.b` becomes `a%2Eb`. */
export function escapeKey(key: string): string {
  if (key === "") return EMPTY;
  if (!MAYBE_SPECIAL.test(key)) return key;
  return key.replace(
    SPECIAL,
    (letter) => `%${letter.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`,
  );
}

/** The map's key that a stored field name stands for. It undoes `escapeKey`. */
export function unescapeKey(key: string): string {
  if (!key.includes("%")) return key;
  return key === EMPTY ? "" : key.replace(/%(25|2E|00|24|5F)/g, (code) => decodeURIComponent(code));
}
