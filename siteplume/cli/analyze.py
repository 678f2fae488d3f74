"""siteplume analyze"""

import json
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from siteplume.cli import options, terminal
from siteplume.cli.rate_options import with_rates
from siteplume.errors import SiteplumeError, UsageError

if TYPE_CHECKING:
    from siteplume.batch.inputs import Item
    from siteplume.batch.running import Readers
    from siteplume.batch.streams import Run
    from siteplume.classifiers.model import Model
    from siteplume.emissions_bridge.sources import RateChoice
    from siteplume.record.pictures import PictureStore

BATCH = "Many recordings"


@with_rates
def analyze(
    choice: "RateChoice",
    videos: Annotated[list[Path], Argument(metavar="VIDEO|FOLDER...", help="Videos, or folders of them.")],
    all_machines: Annotated[
        bool, Option("--all", help="Count every machine in view, and each truck's visits.")
    ] = False,
    causes: Annotated[
        bool, Option("--causes", help="Also follow the trucks, to tell why a machine waits. Slower.")
    ] = False,
    box: options.Box = None,
    mask: Annotated[
        list[str] | None,
        Option(metavar="X0,Y0,X1,Y1", help="An area to ignore, such as a road, written as for --box. Repeatable."),
    ] = None,
    outline: Annotated[
        str | None,
        Option(
            metavar="X,Y,X,Y,...",
            help="The site's corners, from 0 to 1 across the picture. Nothing outside them is counted.",
        ),
    ] = None,
    site: Annotated[Path | None, Option(metavar="FILE", help="A site file, with each machine's box and rates.")] = None,
    camera: Annotated[
        str | None, Option(metavar="NAME", help="Which of the site's cameras recorded the videos.")
    ] = None,
    model: options.Model = None,
    method: options.Method = None,
    bucket_m3: options.Bucket = None,
    parked_after_min: Annotated[
        float | None,
        Option(
            metavar="N",
            help="A still machine is counted as idling for this many minutes, and then as parked. Default: 60.",
        ),
    ] = None,
    fps: options.Fps = None,
    start: Annotated[str | None, Option(metavar="TIME", help="When the video begins, as 2026-03-02T07:30.")] = None,
    timezone: Annotated[
        str | None,
        Option(
            metavar="ZONE", help="The time zone of file names and days, as Europe/London. Default: the site's, or UTC."
        ),
    ] = None,
    day_first: options.DayFirst = None,
    annotate: Annotated[
        bool, Option("--annotate", help="Also write annotated.mp4: the video, with each machine's activity marked.")
    ] = False,
    no_pictures: options.NoPictures = False,
    units: options.Units = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where the results go, in a folder for each video.")] = Path(
        "siteplume-results"
    ),
    device: options.Device = "cpu",
    as_json: options.Json = False,
    jobs: Annotated[
        int | None,
        Option(
            min=1, max=512, metavar="N", help="How many processor cores to use. Default: all.", rich_help_panel=BATCH
        ),
    ] = None,
    scheduler: Annotated[
        str | None,
        Option(
            metavar="ADDRESS",
            help="Share the work among other computers, through this Dask scheduler.",
            rich_help_panel=BATCH,
        ),
    ] = None,
) -> None:
    """Find what each machine did in videos, and what it emitted."""
    from siteplume.batch import archive, streams
    from siteplume.batch.first_pictures import with_landmarks
    from siteplume.batch.inputs import gather
    from siteplume.batch.placing import placed
    from siteplume.batch.running import run_batch
    from siteplume.batch.settings import Settings

    settings = Settings(
        choice,
        box,
        mask or (),
        site,
        camera,
        bucket_m3,
        parked_after_min,
        timezone,
        day_first,
        not no_pictures,
        units,
        all_machines,
        causes,
        outline,
    )
    if annotate and not settings.presentation.pictures:
        raise UsageError("--annotate copies the video, and pictures are turned off; leave one out")
    chosen = settings.model(model, method, device)
    items, failures, left_out = gather(videos, settings, fps, settings.time(start), out)
    for message in dict.fromkeys(map(str, failures.values())):  # a fault in a rate file is the same for every video
        terminal.error(message)
    terminal.warn(left_out)
    if not items:
        raise typer.Exit(1)
    terminal.receipts(settings.receipts)
    terminal.tables_read(choice.tables)
    items, cautions = with_landmarks(items)
    terminal.warn(cautions)
    is_batch = len(items) + len(failures) > 1 or items[0].path not in videos
    runs, done = streams.plan(items := placed(items, out)), []
    readers, title = _readers(chosen, runs, jobs, scheduler), f"{len(items)} videos" if is_batch else items[0].path.name
    with (
        terminal.progress(title, sum(item.declared_s for item in items)) as progress,
        closing(run_batch(runs, chosen, readers, annotate, lambda s: progress(more=s))) as outcomes,
    ):
        for item, outcome in outcomes:
            if isinstance(outcome, SiteplumeError):
                if str(outcome) not in map(str, failures.values()):  # a lost scheduler fails every video that is left
                    terminal.error(outcome)
                failures[item.path] = outcome
                continue
            done.append(item)
            terminal.warn(f"{item.path}: {warning}" if is_batch else warning for warning in outcome.warnings)
            if as_json:
                print(json.dumps(outcome.to_dict()), flush=True)
            else:
                terminal.reported(outcome)
                terminal.say(f"   report: {item.folder / 'report.html'}")
    if len(timed := [item.camera for item in items if item.start_s]) == len(set(timed)) > 4 and not site:
        terminal.warn(["Each recording was taken for a camera of its own, so none were joined. Name them with --site."])
    if store := settings.store_path:
        _add_to_site(store, done, settings.picture_store)
    if done and (is_batch or all((out / name).exists() for name in ("index.html", "summary.csv"))):
        index, count = archive.write_summary(out, [*map(str, failures.values()), *left_out])
        if not as_json:
            earlier = f", with {count - len(done)} from earlier runs" * (count > len(done))
            terminal.say(f"{len(done)} analysed, {len(failures)} failed. Summary{earlier}: {index}")
    raise typer.Exit(1 if failures else 0)


def _add_to_site(store: Path, items: list["Item"], pictures: "PictureStore | None") -> None:
    """The results stand whether or not the store can take them."""
    from siteplume.batch.archive import RESULT_NAME, add_to_store
    from siteplume.files.table_options import listed

    if untimed := [item.path.name for item in items if not item.start_s]:
        terminal.warn([f"Not added to the site's record, for want of a clock time: {listed(untimed, 50)}."])
    try:
        if timed := [item.folder / RESULT_NAME for item in items if item.start_s]:
            terminal.warn(add_to_store(store, timed, pictures))
    except SiteplumeError as error:
        terminal.warn([f"Not added to the site's record: {error}. Give report the folder of results instead."])


def _readers(model: "Model", runs: list["Run"], jobs: int | None, scheduler: str | None) -> "Readers":
    if scheduler:
        from siteplume.batch.cluster import Cluster

        return Cluster(scheduler, model)
    from siteplume.batch.local import local_readers

    return local_readers(model, runs, jobs)
