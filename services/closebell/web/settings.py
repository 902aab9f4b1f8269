"""The settings of the web service."""

from pydantic import Field

from closebell.settings import Settings

DEFAULT_PORT = 8080


class WebSettings(Settings):
    host: str = Field("127.0.0.1", description="The address that the dashboard listens on.")
    port: int | None = Field(
        None, ge=1, le=65535, description=f"The dashboard's port. Default: {DEFAULT_PORT}."
    )
