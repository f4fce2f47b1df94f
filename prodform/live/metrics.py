"""The status of live agents, for Prometheus."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from prodform.errors import bad_value
from prodform.live.ledger import Row
from prodform.presenting.live import STATES

_GAUGES = {
    "goal": "The level that the agent wants.",
    "measured": "The recent average of its level.",
    "r": "Its r, a logarithm of its rate.",
}
_COUNTERS = {"updates": "Its steps so far.", "restarts": "Restarts of its device or its actor."}


class _Agents(Collector):
    def __init__(self, rows: Callable[[], list[Row]]) -> None:
        self._rows = rows

    def collect(self) -> Iterator[Metric]:
        rows = self._rows()
        for family, helps in ((GaugeMetricFamily, _GAUGES), (CounterMetricFamily, _COUNTERS)):
            for key, text in helps.items():
                metric = family(f"prodform_{key}", text, labels=["agent"])
                for row in rows:
                    if isinstance(value := row.get(key), int | float):
                        metric.add_metric([row["name"]], value)
                yield metric
        states = GaugeMetricFamily(
            "prodform_state", "1 for the agent's state.", labels=["agent", "state"]
        )
        for row in rows:
            for state in STATES:
                states.add_metric([row["name"], state], row["state"] == state)
        yield states


@contextmanager
def serving(port: int, rows: Callable[[], list[Row]]) -> Iterator[None]:
    """Serve /metrics on 127.0.0.1 alone."""
    registry = CollectorRegistry()
    registry.register(_Agents(rows))
    try:
        server, thread = start_http_server(port, "127.0.0.1", registry)
    except OSError as error:
        raise bad_value("--metrics", port, f"cannot listen there ({error.strerror})") from None
    try:
        yield
    finally:
        server.shutdown()
        server.server_close()
        thread.join()
