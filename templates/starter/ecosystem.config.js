// For production: pm2 start ecosystem.config.js. Settings go in .env.
export const apps = [
  {
    name: "my-game",
    cwd: import.meta.dirname,
    script: "node_modules/metaroom/dist/server/cli/main.js",
    args: "serve game.ts",
    env: { NODE_ENV: "production" },
    wait_ready: true,
    listen_timeout: 30_000,
    // The server takes up to 25 s to store what it has when it is stopped.
    kill_timeout: 30_000,
  },
];
