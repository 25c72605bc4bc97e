# The full image has git, which npm needs for a dependency that is a git URL.
FROM node:24 AS build
WORKDIR /app
# The packages come first, so that a change to the game does not install them again.
# Copy here also what package.json names by a path, such as a tarball or a workspace.
COPY package*.json ./
COPY vendor ./vendor
RUN if [ -f package-lock.json ]; then npm ci; else npm install; fi
COPY . .
RUN npm run build
RUN npm prune --omit=dev
RUN mkdir data

FROM node:24-slim
WORKDIR /app
ENV NODE_ENV=production HOST=0.0.0.0 PORT=2567
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules ./node_modules
COPY --from=build /app/game.build ./game.build
# If the backend reads files of the project as it runs, copy them here too.
# Without MONGO_URI the players' data is in /app/data, so mount a volume there.
COPY --from=build --chown=node:node /app/data ./data
VOLUME /app/data
# The image's user "node", by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
EXPOSE 2567
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:' + process.env.PORT + '/readyz').then((reply) => process.exit(reply.ok ? 0 : 1))"]
# Node itself, with no npm or shell between, so that SIGTERM reaches the server.
CMD ["node", "node_modules/metaroom/dist/server/cli/main.js", "serve", "game.build"]
