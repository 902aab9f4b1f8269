"""All that the engine remembers, and its stored form."""

from dataclasses import dataclass, field
from functools import cache

from pydantic import TypeAdapter

from closebell.processors.admission.admission import AdmissionState
from closebell.processors.admission.corrections import CorrectionsState
from closebell.processors.admission.schedule import ScheduleState
from closebell.processors.companies.companies import CompaniesState
from closebell.processors.companies.index_exposures import IndexExposuresState
from closebell.processors.context import Clock, Rules, Serials
from closebell.processors.fundamentals.fundamentals import FundamentalsState
from closebell.processors.indexes.indexes import IndexesState
from closebell.processors.securities.master import SecurityMasterState
from closebell.processors.universe.universe import UniverseState


@dataclass
class EngineState:
    """Stored as JSON. A field added later needs a default; any other change needs a migration."""

    rules: Rules = field(default_factory=Rules)
    clock: Clock = field(default_factory=Clock)
    serials: Serials = field(default_factory=Serials)
    admission: AdmissionState = field(default_factory=AdmissionState)
    corrections: CorrectionsState = field(default_factory=CorrectionsState)
    schedule: ScheduleState = field(default_factory=ScheduleState)
    market: SecurityMasterState = field(default_factory=SecurityMasterState)
    companies: CompaniesState = field(default_factory=CompaniesState)
    universe: UniverseState = field(default_factory=UniverseState)
    indexes: IndexesState = field(default_factory=IndexesState)
    index_exposures: IndexExposuresState = field(default_factory=IndexExposuresState)
    fundamentals: FundamentalsState = field(default_factory=FundamentalsState)


def dump_state(state: EngineState) -> bytes:
    return _adapter().dump_json(state)


def load_state(stored: bytes) -> EngineState:
    return _adapter().validate_json(stored)


@cache
def _adapter() -> TypeAdapter[EngineState]:
    return TypeAdapter(EngineState)
