"""Drives the engine as a user would, and holds it to its contract while doing so."""

import json

import orjson
from pydantic import BaseModel

from closebell.history.store import TemporaryStore
from closebell.history.timeline import Timeline
from closebell.messages.catalog import OUTPUTS
from closebell.messages.checking import check
from closebell.messages.source import FileSource
from closebell.processors.context import Rules
from closebell.processors.state import dump_state


class Outputs(list):
    """Output messages as a subscriber decodes them."""

    def of(self, output_type, **fields):
        return Outputs(
            output
            for output in self
            if output["type"] == output_type
            and all(output.get(name) == value for name, value in fields.items())
        )

    def one(self, output_type, **fields):
        found = self.of(output_type, **fields)
        assert len(found) == 1, f"{len(found)} of {output_type} {fields} in {self}"
        return found[0]

    def last(self, output_type, **fields):
        return self.of(output_type, **fields)[-1]


class Desk:
    """An engine in memory.

    Every output must match its model. Unless `shadow` is off, a second engine, restored from a
    snapshot before each `send`, must publish the same bytes and end in the same state.
    """

    def __init__(self, rules=None, shadow=True):
        self.timeline = Timeline(TemporaryStore(), on_fault=fail, state_interval=3)
        self.timeline.configure(rules or Rules())
        self.outputs = Outputs()
        self._shadow = shadow
        self._line = 0

    @property
    def engine(self):
        """A restatement puts another in its place."""
        return self.timeline.engine

    def send(self, *messages):
        """Send messages, none of which may be rejected, and return what they publish."""
        outputs = self.offer(*messages)
        assert not outputs.of("dead_letter"), outputs.of("dead_letter")
        return outputs

    def offer(self, *messages):
        """Send messages, and return what they publish, dead letters included."""
        timeline = self.timeline
        restored = Timeline(timeline.store, timeline.snapshot(), fail) if self._shadow else None
        outputs = Outputs()
        for message in messages:
            self._line += 1
            payload = message if isinstance(message, bytes) else json.dumps(message).encode()
            source = FileSource("test", self._line)
            encoded = orjson.dumps(timeline.process(check(payload), source))
            if restored:
                again = orjson.dumps(restored.process(check(payload), source))
                assert again == encoded, f"restored: {again}\nrunning: {encoded}"
            outputs += orjson.loads(encoded)
        if restored:
            assert dump_state(restored.engine.state) == dump_state(self.engine.state)
        for output in outputs:
            require_declared(OUTPUTS[output["type"]].model_validate(output))
        self.outputs += outputs
        return outputs

    def reject(self, message):
        """Send a message that must be rejected and change no state, and return the error."""
        before = self._state_apart_from_ids()
        outputs = self.offer(message)
        assert [output["type"] for output in outputs] == ["dead_letter"], outputs
        assert self._state_apart_from_ids() == before
        return outputs[0]["error"]

    def close(self, date, prices=None, **fields):
        """Close a day, after its `prices` if there are any."""
        quotes = [{"type": "prices", "date": date, "prices": prices}] if prices else []
        return self.send(*quotes, {"type": "close", "date": date, **fields})

    def _state_apart_from_ids(self):
        return orjson.loads(dump_state(self.engine.state)) | {"serials": None}


def fail(fault):
    raise fault


def require_declared(value):
    """Fail if an output has a field that its model, and so its schema, does not describe."""
    if isinstance(value, BaseModel):
        is_open = getattr(value, "type", None) == "announcement"
        assert is_open or not value.model_extra, f"undeclared: {list(value.model_extra)}"
        for _, field in value:
            require_declared(field)
    elif isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            require_declared(item)


def message(message_type, /, **fields):
    return {"type": message_type, **fields}


def security(name, shares=1000, country="US", **fields):
    return message("security", security=name, shares=shares, country=country, **fields)
