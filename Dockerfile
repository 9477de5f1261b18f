# The full image has the compiler that better-sqlite3 needs where no prebuilt binary fits.
FROM node:26-trixie AS build
WORKDIR /app
COPY package.json package-lock.json ./
COPY scripts/prepare.js scripts/
RUN npm ci --include=dev --no-audit --no-fund
COPY tsconfig.json ./
COPY scripts scripts
COPY src src
COPY modules modules
RUN npm run prepare && npm prune --omit=dev --no-audit --no-fund

FROM node:26-trixie-slim
ENV NODE_ENV=production
# Without this, glibc keeps the memory that V8 used for compiling.
ENV MALLOC_TRIM_THRESHOLD_=131072
# The program belongs to root, so the bot cannot change it.
COPY --from=build /app/package.json /app/
COPY --from=build /app/node_modules /app/node_modules
COPY --from=build /app/dist /app/dist
COPY --from=build /app/src/sdk /app/src/sdk
COPY modules /app/modules
COPY assets /app/assets
# The shipped modules, and the examples that are offered with them.
COPY repository /app/repository
COPY community /app/community
RUN ln -s /app/dist/cli.js /usr/local/bin/keymoji \
 && install -d -o node -g node /bot /bot/community \
 && install -d -o node -g node -m 700 /bot/data
COPY --chown=node:node community /bot/community

# Mount a config file at /bot/config.yaml, or set KEYMOJI_… variables. The default paths lead to the two volumes.
WORKDIR /bot
VOLUME ["/bot/data", "/bot/community"]
USER node
# A published port cannot reach the container's own loopback.
ENV KEYMOJI_HTTP_HOST=0.0.0.0
EXPOSE 8080
# This asks GET /health, on whichever port the config names.
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s CMD ["keymoji", "health"]
ENTRYPOINT ["keymoji"]
CMD ["run"]
