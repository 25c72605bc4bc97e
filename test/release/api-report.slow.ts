import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { tempDir } from "../support/cleanup.ts";
import { ROOT, start } from "../support/process.ts";
import { outputOf } from "./support/project.ts";

describe("The report of the public API", () => {
  it("is up to date", async () => {
    const fresh = join(tempDir(), "report.md");
    await outputOf(start(process.execPath, [join(ROOT, "scripts/api-report.js"), fresh]));
    assert.equal(
      readFileSync(fresh, "utf8"),
      readFileSync(join(ROOT, "api/report.md"), "utf8"),
      'The public API has changed. If you meant that, run "npm run api" and commit api/report.md.',
    );
  });
});
