# Any image with Node 20 or later, npm, sh and sed will do.
ARG BASE_IMAGE=node:24-bookworm-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY scripts/build.js scripts/declarations.js scripts/
COPY src src
RUN node scripts/build.js

FROM ${BASE_IMAGE} AS dependencies
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund

FROM ${BASE_IMAGE}
LABEL org.opencontainers.image.title="Daymark" \
      org.opencontainers.image.description="Turns Kafka events into windowed totals that are right in any time zone"
ENV NODE_ENV=production \
    DAYMARK_HTTP_HOST=0.0.0.0
WORKDIR /app
COPY package.json ./
COPY --from=dependencies /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY --chmod=755 scripts/image/entrypoint.sh /usr/local/bin/daymark
# A number, since Kubernetes cannot tell from a name that the user is not root.
USER 1000:1000
EXPOSE 9464
ENTRYPOINT ["/usr/local/bin/daymark"]
CMD ["--help"]
