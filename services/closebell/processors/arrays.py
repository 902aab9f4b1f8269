"""NumPy arrays that snapshots can store, bit for bit."""

import base64
from typing import Annotated, Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import GetPydanticSchema
from pydantic_core import core_schema

_Scalar = TypeVar("_Scalar", bound=np.generic)


def _stored_as(layout: str) -> GetPydanticSchema:
    def dump(array: NDArray[Any]) -> dict[str, Any]:
        data = base64.b64encode(array.astype(layout).tobytes()).decode()
        return {"shape": array.shape, "data": data}

    def load(stored: dict[str, Any]) -> NDArray[Any]:
        data = base64.b64decode(stored["data"])
        return np.frombuffer(data, layout).reshape(stored["shape"]).copy()

    schema = core_schema.no_info_plain_validator_function(
        load, serialization=core_schema.plain_serializer_function_ser_schema(dump)
    )
    return GetPydanticSchema(lambda _type, _handler: schema)


Floats = Annotated[NDArray[np.float64], _stored_as("<f8")]
Integers = Annotated[NDArray[np.int64], _stored_as("<i8")]
Flags = Annotated[NDArray[np.bool_], _stored_as("?")]


def no_floats() -> Floats:
    return np.zeros(0, np.float64)


def no_integers() -> Integers:
    return np.zeros(0, np.int64)


def no_flags() -> Flags:
    return np.zeros(0, np.bool_)


def with_room(array: NDArray[_Scalar], rows: int) -> NDArray[_Scalar]:
    """Return `array` with at least `rows` rows. It doubles when it must, and new rows are zero."""
    if rows <= len(array):
        return array
    grown = np.zeros((max(rows, 2 * len(array)), *array.shape[1:]), array.dtype)
    grown[: len(array)] = array
    return grown
