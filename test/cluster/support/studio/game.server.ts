import { matchMaker, Room } from "@colyseus/core";
import express from "express";
import { defineBackend } from "metaroom";

class Chat extends Room {
  heard = [];

  async onCreate({ id, size }) {
    this.roomId = id ?? this.roomId;
    this.maxClients = size ?? Infinity;
    this.autoDispose = false;
    this.onMessage("say", (client, text) => this.broadcast("said", `${client.sessionId}: ${text}`));
    await this.presence.subscribe("news", (data) => this.heard.push(data));
  }

  async onDispose() {
    await this.presence.sadd("disposed", this.roomId);
  }

  usePresence(method, ...args) {
    return this.presence[method](...args);
  }

  where() {
    return process.pid;
  }
}

export default defineBackend({
  setup({ app, colyseus }) {
    colyseus.define("chat", Chat).filterBy(["topic"]);
    app.post("/define-arena", (_request, response) => response.json(colyseus.define("arena", Chat).name));
    app.post("/match-maker", express.json(), async ({ body: [method, ...args] }, response) => {
      const target = method === "fetchAll" ? matchMaker.stats : matchMaker;
      const result = await target[method](...args).catch((error) => ({ failed: error.message }));
      response.json(result instanceof Map ? [...result.keys()] : (result ?? null));
    });
  },
});
