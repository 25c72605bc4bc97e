import assert from "node:assert/strict";
import { serveMarket } from "./market/setup.ts";
import { api, attempt } from "./setup.ts";

describe("What the admin API gives for forms", () => {
  it("describes each command's arguments, the indexes and the providers", async () => {
    const { commands, entities, providers } = await api(await serveMarket(), "GET game");
    const { schema } = commands.guild[0];
    assert.deepEqual([schema.required, schema.properties.level.default], [["title", "region"], 1]);
    const named = (wanted) => commands.profile.find(({ name }) => name === wanted);
    assert.deepEqual(
      ["grant", "hoard", "plant"]
        .map(named)
        .map(({ serverOnly, takesArgs, schema }) => [serverOnly, takesArgs, schema?.type]),
      [
        [true, true, "integer"],
        [false, false, undefined],
        [false, true, undefined],
      ],
    );
    assert.deepEqual(
      entities.guild.indexes.toSorted((a, b) => a.name.localeCompare(b.name)),
      [
        { name: "level", order: ["asc", "desc"], unique: false, hasGroup: false, hasSeason: false },
        { name: "name", order: ["asc"], unique: false, hasGroup: true, hasSeason: false },
      ],
    );
    assert.deepEqual([entities.guild.keyType, providers], ["integer", ["email"]]);
  });

  it("describes the config, and shows a publication's changes and problems without making it", async () => {
    const server = await serveMarket({ config: { price: 8 } });
    assert.equal((await api(server, "GET config")).schema.properties.price.minimum, 1);
    const preview = await api(server, "POST config/preview", { values: { price: 5 } });
    assert.deepEqual([preview.current, preview.problems], [0, []]);
    const wrong = await api(server, "POST config/preview", '{"values":{"price":1,"price":0,"prise":2}}');
    assert.equal(wrong.problems.length, 3, JSON.stringify(wrong.problems));
    assert.equal((await attempt(server, "POST config/preview", { value: {} })).status, 400);
    assert.deepEqual(
      [(await api(server, "GET config")).value, (await api(server, "GET audit")).found],
      [{ price: 8 }, []],
    );

    await api(server, "PUT config", { values: { price: 5 }, replaces: preview.current });
    const back = await api(server, "POST config/preview", {});
    await api(server, "DELETE config", { replaces: back.current });
    const { found } = await api(server, "GET config/publications");
    assert.deepEqual(
      found.map(({ changes, operator }) => [changes, operator]),
      [
        [back.changes, "admin"],
        [preview.changes, "admin"],
      ],
    );
    assert.notDeepEqual(back.changes, preview.changes);
  });
});
