"""How the services run."""

from pydantic import Field

from closebell.settings.base import Settings


class ServiceSettings(Settings):
    close_at: str | None = Field(
        None, description='Send the close each business day, as in "16:15 America/New_York".'
    )
    failover_seconds: float = Field(
        10, ge=1, le=300, description="How long a silent process keeps its work from a standby."
    )
    patience_seconds: float = Field(
        300, ge=1, description="Exit after failing or standing still for this long."
    )
    follower_niceness: int = Field(
        10, ge=0, le=19, description="How far the follower gives way to alerts on a busy machine."
    )


class ProbeSettings(Settings):
    probe_port: int | None = Field(
        None, ge=1, le=65535, description="Serve /healthz, /readyz and /metrics on this port."
    )
    probe_host: str = Field("127.0.0.1", description="The address for --probe-port.")
