# Docker Compose adds this to compose.yaml. It hands the game its providers' settings from .env.
services:
  game:
    environment:
      PAYMENTS_URL: ${PAYMENTS_URL:-}
      PAYMENTS_SECRET: ${PAYMENTS_SECRET:-}
      OIDC_ISSUER: ${OIDC_ISSUER:-}
      OIDC_CLIENT_ID: ${OIDC_CLIENT_ID:-}
