# See docs/server.md. Settings go in a file named .env beside this one.
name: pulsecamp

services:
  database:
    image: postgres:18
    user: postgres
    # Failed statements, their errors and their details quote the values of rows.
    command:
      - postgres
      - --log_error_verbosity=terse
      - --log_min_messages=log
      - --log_min_error_statement=panic
    environment:
      POSTGRES_USER: pulsecamp
      POSTGRES_DB: pulsecamp
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Put a long random POSTGRES_PASSWORD in .env}
      POSTGRES_INITDB_ARGS: --encoding=UTF8 --locale-provider=builtin --builtin-locale=C.UTF-8
    volumes:
      - database:/var/lib/postgresql
    healthcheck:
      # By TCP, which stays shut while the image's first start is still making the database.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "pulsecamp"]
      interval: 5s
      start_period: 60s
    shm_size: 256mb
    stop_grace_period: 60s
    restart: unless-stopped
    security_opt: ["no-new-privileges:true"]
    cap_drop: [ALL]
    logging: &rotated
      driver: json-file
      options: { max-size: 20m, max-file: "5" }

  server:
    build: .
    user: "10001"
    command:
      - pulsecamp
      - serve
      - --host=0.0.0.0
      - --port=8000
      - --workers=${PULSECAMP_WORKERS:-2}
    environment:
      # The password stays out of the URL, where some characters would need escaping.
      PULSECAMP_DATABASE_URL: postgresql://pulsecamp@database:5432/pulsecamp
      PGPASSWORD: ${POSTGRES_PASSWORD:?Put a long random POSTGRES_PASSWORD in .env}
      PULSECAMP_BACKUP_DIR: /backups
      PULSECAMP_BACKUP_PASSPHRASE: ${PULSECAMP_BACKUP_PASSPHRASE:-}
      PULSECAMP_METRICS_TOKEN: ${PULSECAMP_METRICS_TOKEN:-}
      PULSECAMP_TLS: ${PULSECAMP_TLS:-}
      PULSECAMP_TLS_NAMES: ${PULSECAMP_TLS_NAMES:-}
      PULSECAMP_TRUSTED_PROXIES: ${PULSECAMP_TRUSTED_PROXIES:-}
    ports:
      - "${PULSECAMP_PUBLISH:-127.0.0.1:8000}:8000"
    volumes:
      - data:/data
      - backups:/backups
    healthcheck:
      test: ["CMD", "python", "-m", "backend.health", "8000"]
      interval: 15s
      timeout: 20s
      start_period: 120s
    depends_on:
      database:
        condition: service_healthy
    init: true
    stop_grace_period: 30s
    restart: unless-stopped
    security_opt: ["no-new-privileges:true"]
    cap_drop: [ALL]
    logging: *rotated

volumes:
  database:
  data:
  backups:
