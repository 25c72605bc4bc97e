/** Runs the steps of a project's Dockerfile and compose file as plain commands, with folders for images. */
import assert from "node:assert/strict";
import fs from "node:fs";
import { join, relative } from "node:path";
import { parse } from "yaml";
import { afterTest, tempDir } from "../support/cleanup.ts";
import { findProgram } from "../support/needs.ts";
import { freePort } from "../support/ports.ts";
import { start } from "../support/process.ts";
import { run } from "./npm.ts";

const globOf = (pattern: string) =>
  new RegExp(
    `^${pattern.replaceAll(".", "\\.").replace(/\*\*\/|\*/g, (stars) => (stars === "*" ? "[^/]*" : "(.*/)?"))}$`,
  );

const linesOf = (file: string) =>
  fs
    .readFileSync(file, "utf8")
    .replaceAll("\\\n", "")
    .split("\n")
    .filter((line) => line.trim() && !line.startsWith("#"));

const isRoot = process.getuid?.() === 0;

/** Each stage's folder stands for its /app. An instruction that this does not know fails the test. */
export async function buildImage(project: string) {
  const ignored = linesOf(join(project, ".dockerignore")).map(globOf);
  const isSent = (path: string) => !ignored.some((glob) => glob.test(relative(project, path)));
  const stages = {};
  let image;
  for (const line of linesOf(join(project, "Dockerfile"))) {
    const [, instruction, rest] = /^(\w+) (.*)$/.exec(line);
    const flags = Object.fromEntries(
      Array.from(rest.matchAll(/(?:^| )--([\w-]+)=(\S+)/g), (flag) => flag.slice(1)),
    );
    const words = rest.split(" ").filter((word) => !word.startsWith("--"));
    const copy = () => {
      const from = flags.from ? stages[flags.from].folder : project;
      const to = join(image.folder, words.pop());
      for (const word of words) {
        const names = word.includes("*")
          ? fs.readdirSync(from).filter((name) => globOf(word).test(name))
          : [word.replace(/^\/app\//, "")];
        for (const name of names) {
          const target = fs.statSync(join(from, name)).isFile() ? join(to, name) : to;
          const filter = flags.from ? undefined : isSent;
          fs.cpSync(join(from, name), target, { recursive: true, verbatimSymlinks: true, filter });
          if (flags.chown === "node:node" && isRoot) fs.chownSync(target, 1000, 1000);
        }
      }
    };
    const steps = {
      FROM() {
        image = stages[words[2]] = { folder: tempDir(), env: {} };
        fs.chmodSync(image.folder, 0o755);
      },
      WORKDIR: () => assert.equal(rest, "/app"),
      COPY: copy,
      RUN: () => run(image.folder, ["sh", "-c", rest], image.env),
      ENV: () => Object.assign(image.env, Object.fromEntries(words.map((word) => word.split("=")))),
      USER: () => (image.uid = Number.parseInt(rest)),
      // Only the form with a list starts a program without a shell.
      CMD: () => (image.command = JSON.parse(rest)),
      HEALTHCHECK: () => (image.healthCheck = JSON.parse(rest.slice(rest.indexOf("[")))),
      EXPOSE: () => assert.equal(rest, image.env.PORT),
      VOLUME() {},
    };
    await steps[instruction]();
  }
  return { ...image, stages };
}

/** Each service's name and port become a free port on loopback. `variables` stand for `.env`. */
export async function readCompose(project: string, image, variables: Record<string, string>) {
  const ports = { mongo: await freePort(), redis: await freePort(), game: await freePort() };
  const text = fs
    .readFileSync(join(project, "compose.yaml"), "utf8")
    .replace(/\b(mongo(?=:27017)|redis(?=:6379)):\d+/g, (_, name) => `127.0.0.1:${ports[name]}`);
  const { services } = parse(text);
  const expand = (value: string) =>
    value.replace(
      /\$\{(\w+):([-?])(.*)\}/,
      (_, name, kind, rest) => variables[name] ?? (kind === "-" ? rest : assert.fail(rest)),
    );
  const launch = ([program, ...args]: string[], options = {}) => {
    const started = start(program, args, options);
    afterTest(() => started.end("SIGKILL"));
    return started;
  };
  /** In the project's image. Only root can become the image's user. */
  const exec = (name: string, [program, ...args]: string[] = services[name].command ?? image.command) => {
    assert.deepEqual([services[name].build, program], [".", "node"]);
    const own = Object.entries(services[name].environment ?? {}).map(([key, value]) => [key, expand(value)]);
    const env = {
      DATA_DIR: "",
      ...image.env,
      ...Object.fromEntries(own),
      HOST: "127.0.0.1",
      PORT: ports.game,
    };
    // A preload, because the path of Node itself may be closed to that user.
    const user = isRoot
      ? [`--import=data:text/javascript,process.setgid(${image.uid});process.setuid(${image.uid})`]
      : [];
    return launch([process.execPath, ...user, ...args], { cwd: image.folder, env });
  };
  return {
    services,
    url: `http://127.0.0.1:${ports.game}`,
    exec,
    startMongo() {
      const [program, ...args] = services.mongo.command.filter((word) => word !== "--bind_ip_all");
      const place = ["--bind_ip", "127.0.0.1", "--port", `${ports.mongo}`, "--dbpath", tempDir()];
      return launch([findProgram(program), ...args, ...place, "--nounixsocket"]).printed(
        /Waiting for connections/,
      );
    },
    startRedis() {
      const [program, ...args] = services.redis.command;
      assert.equal(program, "redis-server");
      const place = ["--bind", "127.0.0.1", "--port", `${ports.redis}`];
      return launch([findProgram("redis"), ...args, ...place], { cwd: tempDir() }).printed(/Ready to accept/);
    },
  };
}
