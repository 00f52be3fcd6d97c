# Batten on PostgreSQL. docs/deployment.md gives the steps.
name: batten

services:
  batten:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    image: batten
    environment:
      BATTEN_STORE: postgres://batten@database/batten
      PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
      BATTEN_TOKENS: /run/secrets/tokens
    secrets: [tokens]
    ports: ["127.0.0.1:50051:50051", "127.0.0.1:8080:8080"]
    mem_limit: 4g
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    depends_on:
      database:
        condition: service_healthy

  database:
    image: docker.io/library/postgres:15
    environment:
      POSTGRES_USER: batten
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, batten]
      interval: 5s
    restart: unless-stopped

secrets:
  tokens:
    file: ${TOKENS_FILE:?set TOKENS_FILE}

volumes:
  database:
