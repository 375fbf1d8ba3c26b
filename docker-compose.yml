services:
  fairslot:
    build: .
    environment:
      FAIRSLOT_DATABASE_URL: postgresql://fairslot@postgres/fairslot
      PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD to a random secret}
      FAIRSLOT_MANAGER_KEY: ${FAIRSLOT_MANAGER_KEY:?Set FAIRSLOT_MANAGER_KEY to a random secret}
    ports:
      - 127.0.0.1:8000:8000  # Put a TLS proxy in front before you publish this further.
    depends_on:
      postgres:
        condition: service_healthy
    stop_grace_period: 30s
    restart: unless-stopped

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: fairslot
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD to a random secret}
    volumes:
      - data:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "fairslot"]
      interval: 2s
      retries: 30
    restart: unless-stopped

volumes:
  data:
