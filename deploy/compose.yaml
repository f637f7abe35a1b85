# Two nodes behind Caddy, on PostgreSQL, Redis and S3. docs/install.md makes the `.env` that it needs.
name: natter

x-s3-keys: &s3-keys
  AWS_ACCESS_KEY_ID: natter
  AWS_SECRET_ACCESS_KEY: ${S3_SECRET:?set it in .env}

x-node: &node
  build: ..
  restart: unless-stopped
  # Collects the processes that MCP servers leave.
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  ulimits: { nofile: 65536 }
  environment:
    <<: *s3-keys
    NATTER_PUBLIC_URL: https://${SITE:?set it in .env}
    NATTER_SECRET_KEY: ${NATTER_SECRET_KEY:?set it in .env}
    NATTER_TRUSTED_PROXIES: 172.29.0.2
    DATABASE_URL: postgres://natter:${POSTGRES_PASSWORD:?set it in .env}@postgres/natter
    REDIS_URL: redis://redis
    NATTER_FILES_URL: s3://natter
    AWS_ENDPOINT_URL: http://s3:8333
    AWS_REGION: us-east-1
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_started }
    s3: { condition: service_started }

services:
  node1:
    <<: *node
    volumes: ["node1:/data"]
  node2:
    <<: *node
    volumes: ["node2:/data"]

  proxy:
    image: caddy:2
    restart: unless-stopped
    ports: ["80:80", "443:443"]
    environment:
      SITE: ${SITE}
      NODES: node1:3000 node2:3000
    volumes: ["./Caddyfile:/etc/caddy/Caddyfile:ro", "caddy:/data"]
    networks:
      default: { ipv4_address: 172.29.0.2 }

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: natter
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, which the first start's temporary server does not answer.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=natter]
      interval: 2s
      retries: 30

  redis:
    image: redis:7
    restart: unless-stopped
    # It holds nothing that must last.
    command: [redis-server, --save, ""]

  # SeaweedFS makes the bucket at the first upload.
  s3:
    image: chrislusf/seaweedfs:4.18
    restart: unless-stopped
    command: [server, -s3, -dir=/data, -volume.max=0, -master.volumeSizeLimitMB=1024]
    environment: *s3-keys
    volumes: ["s3:/data"]

networks:
  default:
    ipam:
      # The proxy's address is outside the range that is handed out, so the nodes trust it alone.
      config: [{ subnet: 172.29.0.0/24, ip_range: 172.29.0.128/25, gateway: 172.29.0.1 }]

volumes: { node1: {}, node2: {}, caddy: {}, postgres: {}, s3: {} }
