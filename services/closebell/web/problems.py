"""A request that cannot be answered, told as JSON with the cause and the remedy."""

from http import HTTPStatus
from typing import Any

import orjson
from starlette.responses import Response

_HEADERS: dict[int, dict[str, str]] = {
    HTTPStatus.UNAUTHORIZED: {"WWW-Authenticate": "Bearer"},
    HTTPStatus.SERVICE_UNAVAILABLE: {"Retry-After": "1"},
}


class RequestError(Exception):
    def __init__(self, status: int, detail: str, **fields: Any) -> None:
        super().__init__(detail)
        self.status, self.body = status, {"detail": detail, **fields}

    def response(self) -> Response:
        headers = _HEADERS.get(self.status)
        return Response(orjson.dumps(self.body), self.status, headers, "application/json")


def not_found(kind: str, name: str, remedy: str) -> RequestError:
    return RequestError(HTTPStatus.NOT_FOUND, f'There is no {kind} "{name[:200]}". {remedy}')
