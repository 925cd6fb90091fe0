# Debian, because embedded ClickHouse has no build for Alpine's musl.
FROM node:22.23.4-bookworm-slim AS base
WORKDIR /opt/didtrace

FROM base AS build
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM base
COPY --from=build /opt/didtrace/node_modules node_modules
COPY --from=build /opt/didtrace/package.json /opt/didtrace/LICENSE ./
COPY --from=build /opt/didtrace/bin bin
COPY --from=build /opt/didtrace/sql sql
COPY --from=build /opt/didtrace/dist dist
RUN chmod +x bin/didtrace.cjs \
    && ln -s /opt/didtrace/bin/didtrace.cjs /usr/local/bin/didtrace \
    && install -d -o 1000 -g 0 -m 0770 /data

# The image's `node` user, by number so that Kubernetes can tell that it is not root. OpenShift runs it as another user
# in group 0, which may write to /data too.
USER 1000:1000
ENV NODE_ENV=production DIDTRACE_HOST=0.0.0.0 DIDTRACE_PORT=9700 DIDTRACE_DATA=/data
VOLUME /data
EXPOSE 9700
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.DIDTRACE_PORT}/readyz`).then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["didtrace"]
CMD ["serve"]
