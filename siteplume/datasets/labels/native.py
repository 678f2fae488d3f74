"""siteplume's own JSON: a result, or the file that the labelling page keeps."""

from typing import Any

from siteplume.datasets.labels.spans import Sheet, Span


def read(sheet: Sheet, document: dict[str, Any]) -> None:
    if document["format_version"] != 1:
        raise sheet.error("was written by a newer siteplume; upgrade to read it")
    sheet.duration_s = float(document["duration_s"])
    sheet.predicted = "model" in document
    unconfirmed_s = 0.0
    for machine in document["machines"]:
        spans = sheet.tracks.setdefault(str(machine["name"]), [])
        for index, s in enumerate(machine["segments"], 1):
            if s.get("confirmed", True):
                spans.append(
                    Span(float(s["start_s"]), float(s["end_s"]), s["activity"], f"segment {index}", s.get("confidence"))
                )
            elif s["activity"] != "unobserved":
                unconfirmed_s += s["end_s"] - s["start_s"]
    if unconfirmed_s and not any(sheet.tracks.values()):
        raise sheet.error("nobody has confirmed any of these labels yet; review them with siteplume label")
    if unconfirmed_s:
        sheet.warnings.append(f"{unconfirmed_s:.1f} s are predictions that nobody has confirmed, and were left out.")
