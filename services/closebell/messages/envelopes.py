"""Takes messages out of what ordinary producers wrap them in, and names any other wrapper."""

import base64
import codecs
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from pydantic_core import from_json, to_json

from closebell.messages import limits
from closebell.messages.catalog import INPUTS
from closebell.messages.checking import Checked, check, refuse
from closebell.messages.topics import InputTopic

_MOST_LAYERS = 6
# A zero, and the schema's id in four bytes.
_REGISTRY_FRAME_BYTES = 5
_BY_FIRST_BYTES = {
    b"\x00": "Avro or Protobuf in Schema Registry's framing",
    b"\x03\x00": "in AWS Glue's schema framing",
    b"\x03\x05": "in AWS Glue's schema framing",
    b"Obj\x01": "an Avro container file",
    b"\xc3\x01": "an Avro object",
    b"\x1f\x8b": "compressed with gzip, which is a job for the producer's compression.type",
    b"\x28\xb5\x2f\xfd": "compressed with zstd, which is a job for the producer's compression.type",
    b"\xac\xed": "a serialized Java object",
    b"\x80\x04": "a Python pickle",
    b"\x80\x05": "a Python pickle",
    b"Struct{": "a Kafka Connect struct, written by StringConverter in place of JsonConverter",
    b"eyJ": "JSON in base64",
    b"<": "XML",
}
_BY_FIELDS = {
    ("after", "op"): "a Debezium change event",
    ("Message", "TopicArn"): "an Amazon SNS notification",
    ("detail", "detail-type"): "an Amazon EventBridge event",
    ("records",): "a REST Proxy request",
}


class _WrapperError(Exception):
    """Says what a payload is, in words that follow "it is"."""


def check_record(payload: bytes, topic: InputTopic | None = None) -> list[Checked]:
    """Check a Kafka record's value, which may be wrapped and may be an array. Never raises."""
    checked = check(payload, topic)
    if checked.message is not None or len(payload) > limits.MESSAGE_BYTES:
        return [checked]
    try:
        found = list(_from_bytes(payload, _MOST_LAYERS))
    except _WrapperError as wrapper:
        return [refuse(f"message: it is {wrapper}. Send the message itself, as JSON.", payload)]
    results: list[Checked] = []
    rejected = 0
    for position, value in enumerate(found):
        if rejected >= limits.ENTRIES_REFUSED_ALONE:
            error = (
                f"message: this array has {rejected:,} faults, so its last "
                f"{len(found) - position:,} messages were not read. Mend and publish them again."
            )
            return [*results, refuse(error, b"[%b]" % b",".join(found[position:]))]
        results.append(checked if value == payload else check(value, topic))
        rejected += len(results[-1].refusals)
    return results


def _from_bytes(payload: bytes, layers: int) -> Iterator[bytes]:
    body = payload[_REGISTRY_FRAME_BYTES:]
    if payload.startswith(b"\x00") and body.lstrip()[:1] in (b"{", b"["):
        payload = body
    elif payload.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        with suppress(UnicodeError):
            payload = payload.decode("utf-16").encode()
    payload = payload.removeprefix(codecs.BOM_UTF8)
    try:
        value = from_json(payload)
    except ValueError:
        for start, name in _BY_FIRST_BYTES.items():
            if payload.startswith(start):
                raise _WrapperError(name) from None
        yield payload
    else:
        yield from [payload] if _is_bare(value) else _from_value(value, layers)


def _from_value(value: Any, layers: int) -> Iterator[bytes]:
    if _is_bare(value):
        # Not orjson, which would turn NaN into null and so into a field left out.
        yield to_json(value, inf_nan_mode="constants")
    elif not layers:
        raise _WrapperError(f"in more than {_MOST_LAYERS} wrappers")
    elif isinstance(value, list):
        if not value:
            raise _WrapperError("an empty array")
        for each in value:
            yield from _from_value(each, layers - 1)
    elif isinstance(value, str):
        yield from _from_bytes(value.encode(), layers - 1)
    elif "specversion" in value:
        yield from _from_cloud_event(value, layers - 1)
    elif value.keys() == {"schema", "payload"}:
        yield from _from_value(value["payload"], layers - 1)
    else:
        raise _WrapperError(_name_of(value))


def _from_cloud_event(event: dict[str, Any], layers: int) -> Iterator[bytes]:
    if "data_base64" in event:
        try:
            return _from_bytes(base64.b64decode(event["data_base64"], validate=True), layers)
        except (ValueError, TypeError):
            raise _WrapperError("a CloudEvent whose data_base64 is not base64") from None
    data = event.get("data")
    if data is None:
        raise _WrapperError("a CloudEvent with no data")
    # As in com.example.split, or just split.
    kind = str(event.get("type")).rpartition(".")[2]
    if isinstance(data, dict) and kind in INPUTS:
        data = {"type": kind} | data
    return _from_value(data, layers)


def _is_bare(value: Any) -> bool:
    """Tell whether a value is meant as a message, however faulty, and not as a wrapper."""
    if isinstance(value, str):
        return not value.lstrip().startswith(("{", "["))
    if not isinstance(value, dict):
        return not isinstance(value, list)
    if "specversion" in value or value.keys() == {"schema", "payload"}:
        return False
    return _is_message(value) or _name_of(value) is None


def _is_message(value: Any) -> bool:
    return isinstance(value, dict) and isinstance(kind := value.get("type"), str) and kind in INPUTS


def _name_of(wrapper: dict[str, Any]) -> str | None:
    for fields, name in _BY_FIELDS.items():
        if all(field in wrapper for field in fields):
            return name
    for field, inner in wrapper.items():
        if any(map(_is_message, inner[:1] if isinstance(inner, list) else [inner])):
            return f'a wrapper with the message in its field "{field[:60]}"'
    return None
