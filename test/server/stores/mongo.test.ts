import assert from "node:assert/strict";
import { openMongoStore } from "../../../server/stores/mongo.ts";
import { readUri, warnOfWeakSettings } from "../../../server/stores/mongo-uri.ts";
import { freePort } from "../../support/ports.ts";

describe("opening MongoDB", () => {
  it("names cause and remedy, and never the password", async () => {
    const host = `127.0.0.1:${await freePort()}`;
    const cases = {
      // On a busy machine the time-out comes before the refusal does. Either is the true cause then.
      [`mongodb://user:hunter2@${host}/db?serverSelectionTimeoutMS=100`]:
        /(ECONNREFUSED|timed out after 100 ms).*Start MongoDB/,
      [`mongodb://user:hunter2%@${host}/db`]: /percent-encoded/,
      [`mongodb://user:hunter2@${host}/db?hunter2=1`]: /unsupported options/,
      [`mysql://user:hunter2@${host}`]: /Write MONGO_URI as/,
      [`mongodb://user:hunter2@${host}/db?w=0`]: /w=0/,
      [`mongodb://user:hunter2@${host}/db?journal=true&%57=00`]: /w=0/,
      [`mongodb://user:hunter2@${host}/db?tls=true&tlsCAFile=missing.pem`]: /ENOENT.*Correct the file/,
    };
    for (const [uri, message] of Object.entries(cases)) {
      const error = await openMongoStore({ uri, game: "game" }).catch((thrown) => thrown);
      assert.equal(error.code, "START_FAILED");
      assert.match(error.message, message);
      assert.doesNotMatch(error.stack, /hunter2/);
    }
  });
});

describe("MONGO_URI", () => {
  const cases = [
    ["", "majority", true, []],
    ["journal=true", "majority", true, []],
    ["retryWrites=true&w=majority", "majority", true, []],
    ["writeConcern=majority&readConcernLevel=majority", "majority", true, []],
    ["wtimeoutMS=2000", "majority", true, []],
    ["w=3", 3, true, []],
    ["w=2", 2, true, ["w=2"]],
    ["W=1", 1, true, ["w=1"]],
    ["w=twoSites", "twoSites", true, ["w=twoSites"]],
    ["JOURNAL=false", "majority", false, ["journal=false"]],
    ["fsync=false", "majority", false, ["journal=false"]],
    ["j=false&w=1", 1, false, ["w=1", "journal=false"]],
    ["readconcernlevel=local", "majority", true, ["readConcernLevel=local"]],
  ];
  for (const [query, w, journal, weak] of cases) {
    it(`with "${query}" gives w=${w} and journal=${journal}, and warns of what is weak for five members`, () => {
      // Reading a URI makes no connection and no look-up.
      for (const address of ["mongodb://127.0.0.1:1,127.0.0.1:2/db", "mongodb+srv://db.cluster.invalid/db"]) {
        const settings = readUri(`${address}?${query}`);
        const warned = [];
        warnOfWeakSettings(settings, 5, (_message, subject) => warned.push(subject));
        assert.deepEqual(
          [settings.writeConcern.w, settings.writeConcern.journal, warned],
          [w, journal, weak],
        );
        assert.doesNotMatch(settings.uri, /readConcern/i);
      }
    });
  }
});
