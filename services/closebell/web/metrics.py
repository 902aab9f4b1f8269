"""The whole service's figures for Prometheus. Every name is here."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from closebell.web.view import CacheStatus, State


class ServiceMetrics(Collector):
    """While the cache cannot be trusted, only its state is told: no figure is ever stale."""

    def __init__(self, standing: CacheStatus | State) -> None:
        self._standing = standing

    def collect(self) -> Iterator[Metric]:
        standing = self._standing
        state = standing.state if isinstance(standing, CacheStatus) else standing
        yield _gauge("cache_up", "1 while the API answers.", isinstance(standing, CacheStatus))
        yield _labelled(
            "cache_state",
            "1 for the state that holds.",
            "state",
            {each.value: each is state for each in State},
        )
        if isinstance(standing, CacheStatus):
            yield from _service_figures(standing)


def _service_figures(standing: CacheStatus) -> Iterator[Metric]:
    heartbeat, status = standing.heartbeat, standing.heartbeat.status
    alerts = list(status.open_alerts.values())
    lags = {"intake": status.input_lag, "engine": status.journal_lag, "cache": heartbeat.cache_lag}
    yield _labelled("lag_records", "Records that a service has yet to process.", "stage", lags)
    yield _gauge("lag_seconds", "How long the oldest of those has waited.", heartbeat.lag_seconds)
    waiting = status.waiting_count + status.waiting_report_count
    yield _gauge("waiting_messages", "Messages that wait for their day.", waiting)
    yield _gauge("unknown_securities", "Priced and not defined.", status.unknown_securities)
    yield _gauge("open_breaches", "Indexes and portfolios in breach.", alerts.count("breached"))
    yield _gauge("open_warnings", "Indexes and portfolios near a limit.", alerts.count("warning"))
    yield CounterMetricFamily("closebell_dead_letters", "Inputs rejected.", status.dead_letters)
    if status.business_date:
        day = _midnight(status.business_date)
        yield _gauge("business_date_timestamp_seconds", "The business date, at 00:00 UTC.", day)
    if status.last_close:
        day = _midnight(status.last_close)
        yield _gauge("last_close_timestamp_seconds", "The last day closed, at 00:00 UTC.", day)
    if status.close_seconds is not None:
        yield _gauge("close_duration_seconds", "The last close's work.", status.close_seconds)


def _gauge(name: str, text: str, value: float) -> Metric:
    return GaugeMetricFamily(f"closebell_{name}", text, value)


def _labelled(name: str, text: str, label: str, values: dict[str, int]) -> Metric:
    gauge = GaugeMetricFamily(f"closebell_{name}", text, labels=[label])
    for key, value in values.items():
        gauge.add_metric([key], value)
    return gauge


def _midnight(day: date) -> float:
    return datetime.combine(day, time(), UTC).timestamp()
