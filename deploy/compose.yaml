# The service, with a Prefect server on PostgreSQL: see docs/deploy.md.
name: cellplan

x-image: &image
  image: cellplan
  pull_policy: never
  init: true
  restart: unless-stopped

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to letters and digits}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 20

  # From cellplan's own image, so that the server and its clients have the same version of Prefect.
  prefect:
    <<: *image
    entrypoint: [prefect, server, start, --host, 0.0.0.0]
    environment:
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD}@postgres/prefect
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_PASSWORD:?set it to USER:PASSWORD}
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_UI_STATIC_DIRECTORY: /home/cellplan/.cache/prefect-ui
      PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT: "false"
      PREFECT_SERVER_ANALYTICS_ENABLED: "false"
      DO_NOT_TRACK: "1"
    ports:
      - 127.0.0.1:4200:4200
    healthcheck:
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:4200/api/health').raise_for_status()"]
      interval: 5s
      retries: 30
    depends_on:
      postgres:
        condition: service_healthy

  cellplan:
    <<: *image
    command: [serve, --store, /store, --cron, "0 6 * * 1", --timezone, UTC]
    environment:
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING: ${PREFECT_PASSWORD}
      CELLPLAN_NOTIFY: ${CELLPLAN_NOTIFY:-}
    volumes:
      - ${CELLPLAN_STORE:?set it to a folder that user 1000 may write}:/store
      - cache:/home/cellplan/.cache
    stop_grace_period: 30s
    depends_on:
      prefect:
        condition: service_healthy

volumes:
  postgres:
  cache:
