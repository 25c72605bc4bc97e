# docker compose up --build
# JWT_SECRET comes from .env or the environment. `openssl rand -hex 32` makes one.
services:
  game:
    build: .
    # The watchdog cannot end a hung server that is process 1.
    init: true
    restart: unless-stopped
    ports:
      - "2567:2567"
    environment:
      MONGO_URI: mongodb://mongo:27017/game?replicaSet=rs0
      REDIS_URL: redis://redis:6379
      JWT_SECRET: ${JWT_SECRET:?Put the output of "openssl rand -hex 32" into .env as JWT_SECRET}
      ADMIN_PASSWORD: ${ADMIN_PASSWORD:-}
      METRICS_TOKEN: ${METRICS_TOKEN:-}
      ALLOWED_ORIGINS: ${ALLOWED_ORIGINS:-}
      TRUST_PROXY: ${TRUST_PROXY:-}
    # 5 s of serving while not ready, up to 25 s for the last writes, and some to spare.
    stop_grace_period: 35s
    depends_on:
      replica-set:
        condition: service_completed_successfully
      redis:
        condition: service_healthy

  # MongoDB and Redis have no password here, so they publish no port.
  mongo:
    image: mongo:7.0
    command: ["mongod", "--replSet", "rs0", "--bind_ip_all"]
    restart: unless-stopped
    volumes:
      - mongo:/data/db

  # Transactions need a replica set. This makes one of the single node, unless it is one already, and then ends.
  replica-set:
    build: .
    healthcheck:
      disable: true
    depends_on:
      - mongo
    command:
      - node
      - --input-type=module
      - --eval
      - |
        import mongoose from "mongoose";
        const host = "mongo:27017";
        const client = new mongoose.mongo.MongoClient("mongodb://" + host, { directConnection: true });
        const admin = client.db("admin");
        await admin.command({ replSetInitiate: { _id: "rs0", members: [{ _id: 0, host }] } }).catch((error) => {
          if (error.codeName !== "AlreadyInitialized") throw error;
        });
        while (!(await admin.command({ hello: 1 })).isWritablePrimary) await new Promise((go) => setTimeout(go, 200));
        await client.close();

  redis:
    image: redis:7
    # Redis holds no game data.
    command: ["redis-server", "--save", ""]
    restart: unless-stopped
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 2s

volumes:
  mongo:
