"""The files that an analysis leaves."""

import json
from pathlib import Path

from siteplume.emissions_bridge.rates import QUANTITIES
from siteplume.files import write_text
from siteplume.reports.pages import result_page
from siteplume.result import FORMAT_VERSION, Result
from siteplume.tables import csv_text


def write_result(result: Result, folder: Path) -> Path:
    """Everything is made before anything is written, and `result.json`, written last, marks a finished folder."""
    texts = {
        "report.html": result_page(result),
        "segments.csv": _segments(result),
        "result.json": json.dumps(result.to_dict(), indent=1) + "\n",
    }
    for name, text in texts.items():
        write_text(folder / name, text)
    return folder / "report.html"


def _segments(result: Result) -> str:
    rows = []
    for machine in result.machines:
        for s in machine.timeline:
            amounts = (
                None if v is None else float(f"{v:.6g}") for v in machine._emitted({s.activity: s.duration_s}).values()
            )
            confidence = s.confidence and round(s.confidence, 3)
            rows.append(
                (round(s.start_s, 3), round(s.end_s, 3), s.activity, confidence, machine.name, *amounts, FORMAT_VERSION)
            )
    return csv_text(("start_s", "end_s", "activity", "confidence", "machine", *QUANTITIES, "format_version"), rows)
