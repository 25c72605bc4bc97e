import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "../../support/cleanup.ts";

/** An empty folder for each test of the suite. */
export function scratch() {
  const folder = {
    path: "",
    write(name, content) {
      writeFileSync(join(folder.path, name), content);
      return join(folder.path, name);
    },
  };
  beforeEach(() => void (folder.path = tempDir()));
  return folder;
}

/** Asserts the failure, and that it does not show the word that the tests use for secrets. */
export function refuses(action, code, message) {
  assert.throws(action, (error) => {
    assert.equal(error.code, code);
    assert.match(error.message, message);
    assert.doesNotMatch(error.message, /hunter2/);
    return true;
  });
}
