"""siteplume's own JSON: a result, or the file that the labelling page keeps."""

from collections.abc import Iterator
from typing import Any

from siteplume.datasets.annotation import FORMAT_VERSION
from siteplume.datasets.labels.spans import LabelFile, Span
from siteplume.datasets.origins import Origin
from siteplume.errors import NEWER
from siteplume.numerics.spans import less, shared, united
from siteplume.record import result
from siteplume.site.kinds import Kind

# Of a label that no prediction in view agreed with, by what the page began with.
_OTHERWISE = {"nothing": Origin.BLIND, "prediction": Origin.CORRECTED}


def read(file: LabelFile, document: dict[str, Any]) -> None:
    is_result = "warnings" in document or "model" in document
    if document["format_version"] not in range(1, 1 + (result.FORMAT_VERSION if is_result else FORMAT_VERSION)):
        raise file.error(NEWER)
    file.duration_s = float(document["duration_s"])
    file.predicted = "model" in document
    file.is_trained_on = result.is_trained_on(document.get("warnings", ()))
    file.lacks_origins = not is_result and document.get("began_with") is None
    unconfirmed_s, otherwise = 0.0, _OTHERWISE.get(document.get("began_with", ""), Origin.UNKNOWN)
    for machine in document["machines"]:
        spans, shown = file.tracks.setdefault(str(machine["name"]), []), _shown(machine)
        if machine.get("kind") in tuple(Kind):
            file.kinds[str(machine["name"])] = Kind(machine["kind"])
        for index, s in enumerate(machine["segments"], 1):
            if s.get("confirmed", True):
                sure = None if s.get("confidence") is None else float(s["confidence"])
                span = Span(float(s["start_s"]), float(s["end_s"]), str(s["activity"]), f"segment {index}", sure)
                spans += _by_origin(span._replace(origin=otherwise), shown.get(span.word, []))
            elif s["activity"] != "unobserved":
                unconfirmed_s += s["end_s"] - s["start_s"]
    if unconfirmed_s and not any(file.tracks.values()):
        raise file.error("nobody has confirmed any of these labels yet; review them with siteplume label")
    if unconfirmed_s:
        file.warnings.append(f"{unconfirmed_s:.1f} s are predictions that nobody has confirmed, and were left out.")


def _shown(machine: dict[str, Any]) -> dict[str, list[tuple[float, float]]]:
    """By activity, the time for which the page showed it as a prediction."""
    shown: dict[str, list[tuple[float, float]]] = {}
    for s in machine.get("predictions_shown", ()):
        shown.setdefault(s["activity"], []).append((float(s["start_s"]), float(s["end_s"])))
    return {activity: united(spans) for activity, spans in shown.items()}


def _by_origin(span: Span, shown: list[tuple[float, float]]) -> Iterator[Span]:
    accepted = shared([span[:2]], shown)
    yield from (span._replace(start_s=a, end_s=b, origin=Origin.ACCEPTED) for a, b in accepted)
    yield from (span._replace(start_s=a, end_s=b) for a, b in less([span[:2]], accepted)) if accepted else [span]
