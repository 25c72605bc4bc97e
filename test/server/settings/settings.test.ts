import assert from "node:assert/strict";
import { join } from "node:path";
import { loadSettings } from "../../../server/settings/settings.ts";
import { refuses, scratch } from "./scratch.ts";

describe("loadSettings", () => {
  const folder = scratch();
  const load = (file, env = {}, overrides = {}) => {
    if (file !== undefined) folder.write(".env", file);
    return loadSettings(overrides, { env, cwd: folder.path });
  };

  it("has safe defaults", () => {
    assert.deepEqual(JSON.parse(JSON.stringify(load())), {
      port: 2567,
      host: "127.0.0.1",
      dataDir: join(folder.path, "data"),
      trustProxy: 0,
      loginsPerSecond: 200,
      tokenSeconds: 86400,
      handlerTimeoutMs: 3000,
      silenceTimeoutMs: 15_000,
      logLevel: "info",
      development: false,
    });
  });

  it("reads every setting", () => {
    const file = `# A cluster
      export PORT = 0 # any
      HOST=::
      DATA_DIR=saved games
      MONGO_URI=mongodb://a:1,b:2/game?replicaSet=rs0
      REDIS_URL="rediss://cache:6380"
      PUBLIC_ADDRESS=play.example.com:443/2567/
      JWT_SECRET='0123456789#abcdef'
      ADMIN_PASSWORD=" it's $5 "
      METRICS_TOKEN=fedcba9876543210
      PRIVATE_ADDRESS=10.0.0.7
      ALLOWED_ORIGINS=https://a.example
      SHUTDOWN_DELAY_MS=0
      TRUST_PROXY=2
      LOGINS_PER_SECOND=5
      TOKEN_SECONDS=60
      HANDLER_TIMEOUT_MS=0
      SILENCE_TIMEOUT_MS=30000
      LOG_LEVEL=WARN
      NODE_ENV=development`;
    assert.deepEqual(load(file), {
      port: 0,
      host: "::",
      dataDir: join(folder.path, "saved games"),
      mongoUri: "mongodb://a:1,b:2/game?replicaSet=rs0",
      redisUrl: "rediss://cache:6380",
      publicAddress: "play.example.com:443/2567",
      jwtSecret: "0123456789#abcdef",
      adminPassword: " it's $5 ",
      metricsToken: "fedcba9876543210",
      privateAddress: "10.0.0.7",
      allowedOrigins: ["https://a.example"],
      shutdownDelayMs: 0,
      trustProxy: 2,
      loginsPerSecond: 5,
      tokenSeconds: 60,
      handlerTimeoutMs: 0,
      silenceTimeoutMs: 30_000,
      logLevel: "warn",
      development: true,
    });
  });

  it("prefers overrides, then the environment, then .env, and skips empty values", () => {
    assert.equal(load("PORT=1", { PORT: "2" }, { port: 0 }).port, 0);
    assert.equal(load("PORT=1", { PORT: "2" }, { port: undefined }).port, 2);
    assert.equal(load("PORT=1", { PORT: "" }).port, 1);
    assert.equal(load("PORT=\nHOST=::1").port, 2567);
    assert.equal(load('ADMIN_PASSWORD=""').adminPassword, undefined);
    assert.equal(load("NODE_ENV=development", { NODE_ENV: "test" }).development, false);
  });

  it("hands a game's own variables to the environment, which wins", () => {
    const env = { REGION: "eu" };
    load('REGION=us\nAWS_SECRET=a=b\nPEM="one\nPORT=two"\nREDIS_TTL=5\nPORT=1', env);
    assert.deepEqual(env, { REGION: "eu", AWS_SECRET: "a=b", PEM: "one\nPORT=two", REDIS_TTL: "5" });
  });

  const mistakes = {
    "JWT_SECRET hunter2": /cannot be read. Write NAME=value/,
    "JWT_SECRET: hunter2": /cannot be read/,
    'API_KEY="hunter2\nOTHER="x"': /quotes of API_KEY do not match/,
    "API_KEY='hunter2": /quotes of API_KEY do not match/,
    "ADMIN_PASSWORD=hunter2#1": /ADMIN_PASSWORD contains a #/,
    "ADMIN_PASSWORD=“hunter2”": /typographic/,
    "ADMIN_PASSWORD=${hunter2}": /does not expand.*single quotes/,
    "ADMIN_PASSWORD=${PW:-hunter2}": /does not expand/,
    "ADMIN_PASSWORD=$hunter2": /ADMIN_PASSWORD refers to a variable/,
    'ADMIN_PASSWORD="$PW"': /does not expand/,
    "ADMIN_PASSWORD=hunter2$PW": /does not expand/,
    "ADMIN_PASSWORD=$env:hunter2": /does not expand/,
    "ADMIN_PASSWORD=%hunter2%": /does not expand/,
    "ADMIN_PASSWORD=%ADMIN_PW%": /does not expand/,
    "METRICS_TOKEN=$hunter2_METRICS_TOKEN": /METRICS_TOKEN refers to a variable/,
    "MONGO_URI=mongodb://me:$hunter2@db/game": /MONGO_URI refers to a variable/,
    "REDIS_URL=redis://:%DB_PASSWORD%@hunter2": /REDIS_URL refers to a variable/,
    "DATA_DIR=$HOME/data": /DATA_DIR refers to a variable/,
    "JWT_SECRET=$(openssl rand -hex 32)": /JWT_SECRET holds a shell command.*Run it yourself/,
    'JWT_SECRET="$(cat /run/hunter2)"': /shell command/,
    "JWT_SECRET=`cat '/run/secrets/hunter2'`": /shell command/,
    'JWT_SECRET="`cat /run/secrets/hunter2`"': /shell command/,
    "METRICS_TOKEN=$(cat hunter2)": /shell command/,
    "JWT_SECRET=<your secret hunter2>": /JWT_SECRET still holds a placeholder/,
    "JWT_SECRET='<your secret hunter2>'": /placeholder/,
    "JWT_SECRET=your-hunter2-secret-here": /placeholder/,
    "ADMIN_PASSWORD={{ hunter2 }}": /placeholder/,
    "MONGO_URI=mongodb+srv://hunter2:<db_password>@db/game": /placeholder/,
    "REDIS_URL=redis://hunter2:[YOUR-PASSWORD]@cache": /placeholder/,
    "ADMIN_PASWORD=hunter2": /Did you mean ADMIN_PASSWORD/,
    "MONGODB_URI=hunter2": /Did you mean MONGO_URI/,
    "REDIS_URI=hunter2": /Did you mean REDIS_URL/,
    "PROT=1": /Did you mean PORT/,
    "dataDir=x": /Did you mean DATA_DIR/,
    "PORT=65536": /PORT must be .* 0 to 65535/,
    "HOST=localhost:80": /HOST must be/,
    'DATA_DIR="C:\\new"': /DATA_DIR must be/,
    "DATA_DIR=~/data": /DATA_DIR must be/,
    "MONGO_URI=me:hunter2@db": /MONGO_URI must be/,
    "REDIS_URL=http://:hunter2@cache": /REDIS_URL must be/,
    "PUBLIC_ADDRESS=wss://example.com": /no scheme/,
    "JWT_SECRET=hunter2": /JWT_SECRET must be 16 characters/,
    "TRUST_PROXY=true": /number of proxies/,
    "LOGINS_PER_SECOND=0": /LOGINS_PER_SECOND must be/,
    "TOKEN_SECONDS=86,400": /digits only/,
    "LOG_LEVEL=loud": /one of fatal/,
    "REDIS_URL=redis://:hunter2@cache": /needs MONGO_URI.*embedded store/,
    "REDIS_URL=redis://cache\nMONGO_URI=mongodb://me:hunter2@db": /needs JWT_SECRET/,
  };
  for (const [line, message] of Object.entries(mistakes)) {
    it(`names line and remedy for ${JSON.stringify(line)}`, () => {
      refuses(() => load(`A="1\n2"\n${line}\n`), "START_FAILED", RegExp(`\\.env:3: .*${message.source}`));
    });
  }

  it("takes a secret in single quotes as it stands, also after node --env-file has copied it", () => {
    for (const secret of ["$PW", "${PW}", "$(id)", "`id`", "%PW%"]) {
      assert.equal(load(`ADMIN_PASSWORD='${secret}'`).adminPassword, secret);
      assert.equal(load(undefined, { ADMIN_PASSWORD: secret }).adminPassword, secret);
    }
  });

  it("needs no quotes for a $, % or < that no shell user would mean", () => {
    for (const secret of ["pa$$word", "Tr0ub$dor", "5$", "$2b$10$Abc", "x7$Kq9", "50%off%", "a<b>c", "a`b"])
      assert.equal(load(`ADMIN_PASSWORD=${secret}`).adminPassword, secret);
    assert.equal(load('ADMIN_PASSWORD=`it\'s "ok"`').adminPassword, `it's "ok"`);
    for (const uri of ["mongodb://me:%C3%A9%AB%cd@[::1]/game", "mongodb://db/game?authSource=$external"])
      assert.equal(load(`MONGO_URI=${uri}`).mongoUri, uri);
  });

  it("takes the value from a shell that has expanded the file", () => {
    assert.equal(load("ADMIN_PASSWORD=$PW", { ADMIN_PASSWORD: "a-$word" }).adminPassword, "a-$word");
  });

  it("refuses what Docker or systemd put into the environment unexpanded", () => {
    for (const value of ["$(cat hunter2)", "${hunter2}", "$PW", "%PW%", "<hunter2>"]) {
      refuses(() => load("", { ADMIN_PASSWORD: value }), "START_FAILED", /^Environment: ADMIN_PASSWORD/);
      const env = { MONGO_URI: `mongodb://me:${value}@db` };
      refuses(() => load("", env), "START_FAILED", /^Environment: MONGO_URI (holds|refers|still)/);
    }
  });

  it("checks the environment, overrides and the file's encoding too", () => {
    refuses(() => load("", { PORT: "x" }), "START_FAILED", /^Environment: PORT/);
    refuses(() => load("", {}, { port: 1.5 }), "START_FAILED", /^Server options: PORT/);
    refuses(() => load(Buffer.from("A=é", "latin1")), "START_FAILED", /\.env:1: .*UTF-8/);
  });
});
