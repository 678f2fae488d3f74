"""siteplume's own JSON: a result, or the file that the labelling page keeps."""

from typing import Any

from siteplume.datasets.labels.spans import LabelFile, Span
from siteplume.errors import NEWER
from siteplume.site.kinds import Kind


def read(file: LabelFile, document: dict[str, Any]) -> None:
    if document["format_version"] != 1:
        raise file.error(NEWER)
    file.duration_s = float(document["duration_s"])
    file.predicted = "model" in document
    unconfirmed_s = 0.0
    for machine in document["machines"]:
        spans = file.tracks.setdefault(str(machine["name"]), [])
        if machine.get("kind") in tuple(Kind):
            file.kinds[str(machine["name"])] = Kind(machine["kind"])
        for index, s in enumerate(machine["segments"], 1):
            if s.get("confirmed", True):
                sure = None if s.get("confidence") is None else float(s["confidence"])
                spans.append(Span(float(s["start_s"]), float(s["end_s"]), str(s["activity"]), f"segment {index}", sure))
            elif s["activity"] != "unobserved":
                unconfirmed_s += s["end_s"] - s["start_s"]
    if unconfirmed_s and not any(file.tracks.values()):
        raise file.error("nobody has confirmed any of these labels yet; review them with siteplume label")
    if unconfirmed_s:
        file.warnings.append(f"{unconfirmed_s:.1f} s are predictions that nobody has confirmed, and were left out.")
