# Copy config.example.yaml to config.yaml, fill it in, and run: docker compose up --detach
# The container's user has id 1000, and must be able to read config.yaml, and to write to ./community to install modules.
services:
  keymoji:
    build: .
    restart: unless-stopped
    init: true
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    tmpfs: [/tmp]
    # The panel, for this machine only. "docker compose exec keymoji keymoji panel" prints a link to it.
    ports: ["127.0.0.1:8080:8080"]
    volumes:
      - data:/bot/data
      - ./community:/bot/community
      - type: bind
        source: ./config.yaml
        target: /bot/config.yaml
        read_only: true
        # Otherwise Docker makes a folder in place of a missing file.
        bind:
          create_host_path: false

volumes:
  data:
