"""The dashboard, the JSON API and the metrics."""

import io
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path
from typing import Annotated, Any, Literal, TextIO

from siteplume.errors import SiteplumeError, UsageError, needs_extra
from siteplume.files.clock import YEARS, day_bounds, local
from siteplume.live.access import Gate
from siteplume.live.feeds import metrics
from siteplume.live.moments import moment
from siteplume.live.monitor import Monitor
from siteplume.record import database
from siteplume.record.result import Result
from siteplume.record.summary import Record
from siteplume.reports.listings import write_listings
from siteplume.reports.outputs import summary_csv
from siteplume.reports.pages import by_day, render, result_page

with needs_extra("live"):
    from fastapi import FastAPI, HTTPException, Query, Request, Response
    from fastapi.responses import FileResponse, HTMLResponse, JSONResponse, StreamingResponse
    from prometheus_client import CONTENT_TYPE_LATEST

LONGEST_DAYS = 93  # in one answer; `siteplume report` gives more
IN_MEMORY_BYTES = 8_000_000
Since = Annotated[str | None, Query(alias="from")]
Moment = Annotated[float, Query(gt=0, lt=1e10)]  # UTC seconds


def application(monitor: Monitor, token: str | None) -> FastAPI:
    app, site, zone = FastAPI(openapi_url=None), monitor.site, monitor.site.parking.zone
    app.middleware("http")(Gate(token))

    @app.exception_handler(SiteplumeError)
    def refuse(_: Request, error: SiteplumeError) -> Response:
        return JSONResponse({"detail": str(error)}, 400 if isinstance(error, UsageError) else 503)

    def today() -> date:
        return local(time.time(), zone).date()

    @contextmanager
    def asked(since: str | None, until: str | None) -> Iterator[Result]:
        with database.reading(site.store_path) as store:
            record = Record.of_site(site, store)
            from_s, to_s = record.bounds(since or (until and until[:10]) or str(today()), until)
            if to_s - from_s > LONGEST_DAYS * 86_400:
                raise UsageError(f"ask for at most {LONGEST_DAYS} days at once, or use siteplume report")
            yield record.result(from_s, to_s)

    @app.get("/", response_class=HTMLResponse)
    def dashboard() -> str:
        return render("dashboard.html", title=site.name or site.path.stem, status=monitor.status())

    @app.get("/{name}.js")
    def script(name: Literal["dashboard", "moment"]) -> Response:
        return FileResponse(Path(__file__).with_name("static") / f"{name}.js", media_type="text/javascript")

    @app.get("/parts/now", response_class=HTMLResponse)
    def now() -> str:
        return render("dashboard_now.html", status=monitor.status(), limits=site.alerts.daily_limits, zone=zone)

    @app.get("/parts/day", response_class=HTMLResponse)
    def one_day(day: date | None = None) -> str:
        day = day if day and day.year in YEARS else today()
        with database.reading(site.store_path) as store:
            record, (from_s, to_s) = Record.of_site(site, store), day_bounds(day, zone)
            first_s, last_s = record.extent()
            shown = max(from_s, first_s), min(to_s, last_s)
            views = by_day(record.result(*shown)._days) if shown[1] > shown[0] else []
            earlier = day - timedelta(1) if from_s > first_s else None
            later = day + timedelta(1) if day < today() else None
            return render("dashboard_day.html", views=views, day=day, earlier=earlier, later=later, today=today())

    @app.get("/parts/moment", response_class=HTMLResponse)
    def one_moment(at: Moment, machine: str | None = None, camera: str | None = None) -> str:
        return render("dashboard_moment.html", **moment(site, at, machine, camera))

    @app.get("/api/status")
    def status() -> dict[str, Any]:
        return monitor.status()

    @app.get("/api/report")
    def report(since: Since = None, to: str | None = None) -> Response:
        with asked(since, to) as result:
            return _streamed(lambda file: write_listings(result, file, None), "application/json")

    @app.get("/report.html", response_class=HTMLResponse)
    def report_page(since: Since = None, to: str | None = None) -> str:
        with asked(since, to) as result:
            return result_page(result)

    @app.get("/api/segments.csv")
    def segments(since: Since = None, to: str | None = None) -> Response:
        with asked(since, to) as result:
            return _download("segments", result, lambda file: write_listings(result, None, file))

    @app.get("/api/summary.csv")
    def summary(since: Since = None, to: str | None = None) -> Response:
        with asked(since, to) as result:
            return _download("summary", result, lambda file: file.write(summary_csv(result._days)))

    @app.get("/api/picture")
    def picture(camera: str) -> Response:
        if camera not in monitor.snapshots.latest:
            raise HTTPException(404, "no picture from a camera of that name")
        return Response(monitor.snapshots.latest[camera].jpeg, media_type="image/jpeg")

    @app.get("/healthz")
    def health() -> Response:
        found = monitor.status()
        states = {camera["name"]: camera["state"] for camera in found["cameras"]}
        answer = {"ok": not found["store_error"], "store_error": found["store_error"], "cameras": states}
        return JSONResponse(answer, 200 if answer["ok"] else 503)

    @app.get("/metrics")
    def prometheus() -> Response:
        return Response(metrics.exposition(monitor.status()), media_type=CONTENT_TYPE_LATEST)

    return app


def _download(kind: str, result: Result, write: Callable[[TextIO], object]) -> Response:
    response = _streamed(write, "text/csv")
    response.headers["Content-Disposition"] = f'attachment; filename="{kind}-{result.start:%Y-%m-%d}.csv"'
    return response


def _streamed(write: Callable[[TextIO], object], media_type: str) -> Response:
    """Through a temporary file, so that a slow reader holds neither memory nor the store."""
    file = io.TextIOWrapper(tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES), "utf-8", "replace", "")  # noqa: SIM115
    try:
        write(file)
        file.seek(0)
    except OSError as error:
        raise SiteplumeError(f"there is no room for so long an answer ({error.strerror}); ask for fewer days") from None

    def blocks() -> Iterator[str]:
        with file:
            yield from iter(lambda: file.read(1 << 20), "")

    return StreamingResponse(blocks(), media_type=media_type)
