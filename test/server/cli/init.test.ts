import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterTest, tempDir } from "../../support/cleanup.ts";
import { writeFiles } from "../../support/files.ts";
import { CLI, start, startCli } from "../../support/process.ts";

const URL_SPEC = "git+https://example.test/metaroom.git#v1";

async function init(cwd: string, ...args: string[]) {
  const cli = startCli(["init", ...args], { cwd });
  return { status: await cli.exited, output: cli.output() };
}

const read = (...path: string[]) => readFileSync(join(...path), "utf8");
const sourceOf = (...path: string[]) => JSON.parse(read(...path, "package.json")).dependencies.metaroom;

describe("metaroom init", () => {
  it("writes a project named after its folder, and asks nothing without a terminal", async () => {
    const cwd = tempDir();
    const { status, output } = await init(cwd, "games/2 Café Wars!", "--from", URL_SPEC);
    const project = join(cwd, "games/2 Café Wars!");
    assert.equal(status, 0, output);
    assert.deepEqual(readdirSync(project).sort(), [
      ...[
        ".dockerignore",
        ".gitignore",
        "Dockerfile",
        "README.md",
        "compose.yaml",
        "ecosystem.config.js",
        "eslint.config.js",
      ],
      ...["game.snapshot.json", "game.ts", "package.json", "test", "tsconfig.json", "web"],
    ]);
    assert.match(read(project, "game.ts"), /name: "cafe-wars"/);
    assert.equal(sourceOf(project), URL_SPEC);
    assert.doesNotMatch(read(project, "Dockerfile") + output, /COPY vendor|cannot fetch/);
  });

  it("finds the paths in --from from the current folder", async () => {
    const cwd = writeFiles(tempDir(), { "packs/m.tgz": "bytes", "repo/HEAD": "" });
    const [, fromGit] = await Promise.all([
      init(cwd, "a", "--from", "packs/m.tgz"),
      init(cwd, "b", "--from", "git+file:repo#v1"),
    ]);
    assert.equal(read(cwd, "a", sourceOf(cwd, "a").replace("file:", "")), "bytes");
    assert.equal(sourceOf(cwd, "b"), `git+${pathToFileURL(join(cwd, "repo"))}#v1`);
    assert.match(read(cwd, "a/Dockerfile"), /^COPY vendor /m);
    assert.match(fromGit.output, /The Dockerfile cannot fetch Metaroom from git\+file:/);
  });

  it("fills a folder that holds other files", async () => {
    const cwd = writeFiles(tempDir(), { "web/logo.svg": "mine" });
    assert.equal((await init(cwd, ".", "--name", "Dig", "--from", URL_SPEC)).status, 0);
    assert.equal(read(cwd, "web/logo.svg"), "mine");
    assert.match(read(cwd, "game.ts"), /name: "Dig"/);
  });

  it("writes nothing when a file or a link is in the way", async () => {
    const cwd = writeFiles(tempDir(), { "README.md": "mine", web: "a file" });
    symlinkSync("nowhere", join(cwd, "game.ts"));
    const { status, output } = await init(cwd, ".", "--from", URL_SPEC);
    assert.equal(status, 1);
    assert.match(output, /Nothing was written.* README\.md, game\.ts, web\. Name another folder/);
    assert.deepEqual(readdirSync(cwd).sort(), ["README.md", "game.ts", "web"]);
    assert.equal(read(cwd, "README.md"), "mine");
  });

  for (const [args, expected] of [
    [["--from", URL_SPEC], /Name one folder/],
    [["a", "--template", "guild"], /no template "guild"\. Give --template starter or guildhall/],
    [["a", "--name", "my game"], /A game's name is a letter/],
    [["a", "--from", "../missing.tgz"], /does not exist\. Name a tarball/],
    [["a", "--from", "."], /is not Metaroom's folder/],
  ]) {
    it(`refuses ${args.join(" ")}`, async () => {
      const cwd = tempDir();
      const { status, output } = await init(cwd, ...args);
      assert.deepEqual([status, readdirSync(cwd)], [1, []]);
      assert.match(output, expected);
    });
  }

  (process.platform === "linux" ? describe : describe.skip)("on a terminal (Linux only)", () => {
    function onTerminal(cwd: string) {
      const words = [process.execPath, CLI, "init", "--from", URL_SPEC];
      const cli = start("script", ["-qec", words.map((word) => `'${word}'`).join(" "), "/dev/null"], { cwd });
      afterTest(() => cli.end("SIGKILL"));
      const answer = async (question: RegExp, keys: string) => {
        await cli.printed(question);
        cli.child.stdin.write(keys);
      };
      return { answer, exited: cli.exited };
    }

    it("asks for folder and name, and again after a wrong name", async () => {
      const cwd = tempDir();
      const { answer, exited } = onTerminal(cwd);
      await answer(/Folder \(my-game\)/, "farm\r");
      await answer(/name \(farm\)/, "a b\r");
      await answer(/is a letter.*name \(farm\)/s, "Acres\r");
      assert.equal(await exited, 0);
      assert.match(read(cwd, "farm/game.ts"), /name: "Acres"/);
    });

    it("writes nothing when it is cancelled", async () => {
      const cwd = tempDir();
      const { answer, exited } = onTerminal(cwd);
      await answer(/Folder/, "farm\r");
      await answer(/name \(farm\)/, "\x04");
      assert.deepEqual([await exited, existsSync(join(cwd, "farm"))], [130, false]);
    });
  });
});
