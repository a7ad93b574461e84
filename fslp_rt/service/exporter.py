"""The metrics process: reads status messages on standard input and serves them to Prometheus."""

import sys
from collections.abc import Iterator
from typing import Any

import msgpack
from prometheus_client import CollectorRegistry, Histogram, start_http_server
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from fslp_rt.service.metrics import READY
from fslp_rt.wire.counters import COUNTERS

_ANSWER_BUCKETS = [ms / 1e3 for ms in (0.5, 1, 2, 3, 5, 7.5, 10, 11, 15, 20, 50, 100, 1000)]


class StatusCollector(Collector):
    def __init__(self) -> None:
        self._status: dict[str, Any] | None = None
        self._answer_time = Histogram(
            "fslp_rt_answer_seconds",
            "From a state's arrival to its trajectory being sent",
            buckets=_ANSWER_BUCKETS,
            registry=None,
        )

    def update(self, status: dict[str, Any]) -> None:
        answered_before = self._status["counters"]["answers"] if self._status else 0
        if status["counters"]["answers"] > answered_before:
            self._answer_time.observe(status["answer_ms"] / 1e3)
        self._status = status

    def collect(self) -> Iterator[Metric]:
        status = self._status
        if status is None:
            return
        yield from self._answer_time.collect()
        for name, meaning in COUNTERS.items():
            yield CounterMetricFamily(f"fslp_rt_{name}", meaning, status["counters"][name])
        for name, meaning, value in (
            ("uptime_seconds", "Stands still if the loop hangs", status["uptime"]),
            ("deadline_seconds", "The deadline in force", status["deadline_ms"] / 1e3),
            ("plant_live", "1 while states arrive", status["link"] == "live"),
            ("fault", "1 from an exception until the next answer", bool(status["fault"])),
            ("compiled", "1 when running generated C", status["compiled"]),
            ("arrived", "1 while the load rests at the target", bool(status["arrived"])),
            ("tripped", "1 from a trip until its reset", bool(status["trip"])),
            (
                "drives_enabled",
                "0 while the plant says they are off",
                status["enabled"] is not False,
            ),
            ("sway_known", "0 until `reset --still`, with no sensor", status["sway_known"]),
            ("state_lost", "1 while the scene is not known", bool(status["state_lost"])),
            ("state_error", "1 while the state file is behind", bool(status["state_error"])),
            ("speed_share", "The speed override", status["speed_share"]),
            ("scene_seq", "How often the scene has changed", status["scene_seq"]),
            ("violation", "The last trajectory's largest breach", status["violation"] or 0),
        ):
            yield GaugeMetricFamily(f"fslp_rt_{name}", meaning, float(value))
        trip = GaugeMetricFamily("fslp_rt_trip", "What has tripped", labels=["part", "cause"])
        if status["trip"]:
            trip.add_metric([status["trip_part"], status["trip_cause"]], 1.0)
        ratios = GaugeMetricFamily("fslp_rt_trip_ratio", "Trips past 1", labels=["check"])
        for check, ratio in (status["trip_ratios"] or {}).items():
            ratios.add_metric([check], ratio)
        yield from (trip, ratios)


def main(host: str, port: str) -> int:
    collector, registry = StatusCollector(), CollectorRegistry()
    registry.register(collector)
    try:
        start_http_server(int(port), host, registry)
    except OSError as error:
        print(error.strerror)
        return 2
    print(READY, flush=True)
    with open(sys.stdin.fileno(), "rb", buffering=0) as pipe:
        for status in msgpack.Unpacker(pipe):
            collector.update(status)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
