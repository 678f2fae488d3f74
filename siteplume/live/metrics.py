"""The status, for Prometheus."""

from collections.abc import Iterator
from typing import Any

from siteplume.errors import needs_extra
from siteplume.timeline import Activity

with needs_extra("live"):
    from prometheus_client import CollectorRegistry, generate_latest
    from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
    from prometheus_client.registry import Collector

_COUNTERS = {
    "frames": "Frames analysed",
    "dropped_frames": "Frames left out because analysis was behind",
    "damaged_frames": "Frames left out because they were damaged",
    "breaks": "Connections lost and processes restarted",
}


class _Status(Collector):
    def __init__(self, status: dict[str, Any]) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        cameras, machines = self._status["cameras"], self._status["machines"]
        for name, text in _COUNTERS.items():
            counter = CounterMetricFamily(f"siteplume_camera_{name}", text, labels=["camera"])
            for camera in cameras:
                counter.add_metric([camera["name"]], camera[name])
            yield counter
        up = {(c["name"],): c["state"] in ("watching", "blank") for c in cameras}
        yield _gauge("camera_up", "Whether the camera sends live pictures", ["camera"], up)
        now = {(m["name"], a): m["activity"] == a for m in machines for a in (*map(str, Activity), m["activity"])}
        yield _gauge("machine_activity", "1 for the present activity", ["machine", "activity"], now)
        today = {m["name"]: m["today"] for m in machines if m["today"]}
        seconds = {(name, a): s for name, sums in today.items() for a, s in sums["seconds"].items()}
        yield _gauge("today_seconds", "Time since the site's midnight", ["machine", "activity"], seconds)
        totals = [(name, q, total) for name, sums in today.items() for q, total in sums["totals"].items()]
        grams = {(name, q.removesuffix("_g")): total for name, q, total in totals if q.endswith("_g")}
        yield _gauge("today_emitted_grams", "Emitted since the site's midnight", ["machine", "gas"], grams)
        litres = {(name,): total for name, q, total in totals if q == "fuel_l"}
        yield _gauge("today_fuel_litres", "Burned since the site's midnight", ["machine"], litres)
        yield _gauge("store_ok", "Whether results are being saved", [], {(): not self._status["store_error"]})
        yield _gauge(
            "alerts_open", "Alerts not yet over", [], {(): sum(not a["ended"] for a in self._status["alerts"])}
        )


def _gauge(name: str, text: str, labels: list[str], values: dict[Any, Any]) -> Metric:
    gauge = GaugeMetricFamily(f"siteplume_{name}", text, labels=labels)
    for key, value in values.items():
        if value is not None:
            gauge.add_metric(key, float(value))
    return gauge


def exposition(status: dict[str, Any]) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Status(status))
    return generate_latest(registry)
