"""The files that an analysis leaves."""

import io
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from siteplume.emissions_bridge.rates import QUANTITIES
from siteplume.files.disk import atomic, text_writer, write_text
from siteplume.files.tables import csv_text
from siteplume.record import pictures
from siteplume.record.recording import FILE_NAME, Recording, text_digest
from siteplume.record.result import FORMAT_VERSION, DayRow, Result
from siteplume.reports import geojson
from siteplume.reports.accounts import Account
from siteplume.reports.listings import write_listings
from siteplume.reports.pages import report_page
from siteplume.reports.report import Report
from siteplume.timeline import Activity


def write_result(result: Result, folder: Path, always: bool = True, with_workbook: bool = False) -> bool:
    """Whether anything was written. `result.json` goes first and comes back last, so it marks a finished folder."""
    marker, page = folder / "result.json", report_page(report := Report(result))
    if not always and all((folder / name).is_file() for name in ("report.html", "segments.csv", marker.name)):
        write_listings(result, document := io.StringIO(), None)
        if _holds(marker, document.getvalue()) and _holds(folder / "report.html", page):
            return False
    with text_writer(marker) as as_json:
        with text_writer(folder / "segments.csv") as as_csv:
            write_listings(result, as_json, as_csv)
            marker.unlink(missing_ok=True)
        write_text(folder / "report.html", page)
        if result._days:
            write_text(folder / "summary.csv", summary_csv(result._days))
        if origin := result._layout and result._layout.origin:
            write_text(folder / geojson.FILE_NAME, geojson.geojson(result, origin))
        else:
            (folder / geojson.FILE_NAME).unlink(missing_ok=True)
        if with_workbook:
            from siteplume.reports.workbook import write_workbook

            write_workbook(report, folder / "report.xlsx")
    return True


def write_recording(recording: Recording, folder: Path) -> bool:
    """Beside its result, which must be written first. Returns whether it has changed."""
    digest = text_digest((folder / "result.json").read_text("utf-8"))
    text = recording.model_copy(update={"result_digest": digest}).model_dump_json(exclude={"result", "stamp"}) + "\n"
    if is_changed := not _holds(folder / FILE_NAME, text):
        write_text(folder / FILE_NAME, text)
    return is_changed


def _holds(path: Path, text: str) -> bool:
    with suppress(OSError):
        return path.read_bytes() == text.encode(errors="replace")
    return False


def write_pictures(recording: Recording, result: Result, folder: Path) -> None:
    """In place of any earlier ones."""
    path, kept = folder / pictures.FILE_NAME, {machine.name: machine._evidence.pictures for machine in result.machines}
    if not any(kept.values()):
        return path.unlink(missing_ok=True)
    with atomic(path) as scratch:
        for name, own in kept.items():
            pictures.PictureStore(scratch).add(name, recording.camera, own)


def write_index(result: Result, rows: list[DayRow], recordings: Sequence[Recording], folder: Path) -> Path:
    rows = sorted(rows, key=lambda r: (r.start is None, r.start and r.start.date().toordinal(), r.camera))
    write_text(folder / "summary.csv", summary_csv(rows))
    write_text(folder / "index.html", report_page(Report(result), recordings))
    return folder / "index.html"


def summary_csv(rows: Sequence[DayRow]) -> str:
    facts = ("day", "machine", "camera", "start", "working_share", "cycles")
    activities = dict.fromkeys([*map(str, Activity), *(a for row in rows for a in row.machine.seconds)])

    def cells(row: DayRow) -> Iterable[object]:
        figures = row.to_dict()
        yield from (figures[name] for name in facts)
        yield from (round(figures["seconds"].get(activity, 0.0), 3) for activity in activities)
        yield from (total and float(f"{total:.7g}") for total in figures["totals"].values())
        yield from (figures["rates_source"], "; ".join(name for name, _ in row.recordings), FORMAT_VERSION)
        co2e_g = Account.of(row.machine).total.co2e_g
        yield from (figures["coverage"], co2e_g and float(f"{co2e_g:.7g}"))

    last = ("rates_source", "recordings", "format_version", "coverage", "co2e_g")
    return csv_text((*facts, *(f"{a}_s" for a in activities), *QUANTITIES, *last), (list(cells(row)) for row in rows))
