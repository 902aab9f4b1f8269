"""The dashboard, the HTTP API and webhooks."""
