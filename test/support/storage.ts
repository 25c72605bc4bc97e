/** An object like a browser's `localStorage`. Like that, it has `room` for so many characters of keys and values. */
export function fakeStorage(items = new Map<string, string>()) {
  const storage = {
    items,
    room: Infinity,
    get used() {
      return [...items].reduce((sum, [key, text]) => sum + key.length + text.length, 0);
    },
    get length() {
      return items.size;
    },
    key: (index: number) => [...items.keys()][index] ?? null,
    getItem: (key: string) => items.get(key) ?? null,
    setItem(key: string, text: string) {
      const growth = text.length - (items.get(key)?.length ?? -key.length);
      if (storage.used + growth > storage.room) throw new DOMException("Full", "QuotaExceededError");
      items.set(key, text);
    },
    removeItem: (key: string) => void items.delete(key),
  };
  return storage;
}
