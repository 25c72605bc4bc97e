import assert from "node:assert/strict";
import { getEventListeners } from "node:events";
import { MetaroomError } from "metaroom";
import { Auth } from "../../client/connection/auth.ts";

describe("A login that fails again and again", () => {
  it("leaves no listener on the signal that its attempts share", async () => {
    const login = () => Promise.reject(new MetaroomError("UNAVAILABLE", "The server is down."));
    const auth = new Auth({ login }, "shop", { deviceKey: "a secret of 16 or more" });
    const { signal } = new AbortController();
    for (let count = 0; count < 3; count++)
      await assert.rejects(auth.withToken(signal, assert.fail), { code: "UNAVAILABLE" });
    assert.equal(getEventListeners(signal, "abort").length, 0);
  });
});
