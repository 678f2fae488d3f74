"""siteplume label"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from siteplume.cli import options, terminal
from siteplume.errors import SiteplumeError, UsageError


def label(
    video: Annotated[Path, Argument(metavar="VIDEO", help="The video, or a folder of frames.")],
    out: Annotated[
        Path | None, Option(metavar="FILE", help="The label file to write. Default: beside the video, as .labels.json.")
    ] = None,
    labels: Annotated[
        Path | None, Option(metavar="FILE", help="Start from these labels, in any format. They are not changed.")
    ] = None,
    all_machines: Annotated[bool, Option("--all", help="Start with every machine that is found.")] = False,
    blind: Annotated[bool, Option("--blind", help="Show no prediction, so that a score is not flattered.")] = False,
    box: options.Box = None,
    kind: options.MachineKind = None,
    model: options.Model = None,
    fps: options.Fps = None,
    track: options.Track = None,
    mapping: options.Map = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    column: options.Column = None,
    port: options.Port = 0,
    browser: options.Browser = True,
) -> None:
    """Label a video in your browser, from the model's prediction or blind."""
    import tempfile

    from siteplume.classifiers.model import choose_model
    from siteplume.datasets.annotation import SUFFIX
    from siteplume.datasets.collection import label_files
    from siteplume.labelling import drafts
    from siteplume.labelling.playback import playable
    from siteplume.labelling.server import LabelServer
    from siteplume.labelling.store import Store
    from siteplume.numerics.boxes import Box
    from siteplume.site.kinds import Kind, kind_named
    from siteplume.timeline import RUNNING
    from siteplume.video.reader import Video

    first_box, source, chosen = None if box is None else Box.parse(box), Video(video, fps), choose_model(model, None)
    store = Store(out or video.absolute().with_name((video.absolute().name if video.is_dir() else video.stem) + SUFFIX))
    (draft, _), first_kind = store.load(), Kind(kind) if kind else kind_named(track or "") or Kind.EXCAVATOR
    if labels and all_machines:
        raise UsageError("--all starts from the model's prediction; leave it out, or --labels")
    if blind and (labels or all_machines):
        raise UsageError("--blind starts from nothing; leave out --labels and --all")
    if blind and draft and draft.began_with != "nothing":
        raise SiteplumeError(f"{store.path}: holds labels that were not made blind; give a new --out")
    if draft and (labels or box or kind or all_machines):
        raise SiteplumeError(
            f"{store.path}: holds labels already; resume without --labels, --box, --kind and --all, or give a new --out"
        )
    if draft and source.duration_s and abs(draft.duration_s - source.duration_s) > 2 and draft.source != video.name:
        raise SiteplumeError(f"{store.path}: holds the labels of {draft.source}; give another --out")
    if labels:
        reading = options.label_options(fps, track, mapping, options.table_options(sheet, encoding, column))
        draft, warnings = drafts.imported(source, first_box, first_kind, labels, reading, chosen)
        terminal.tables_read(reading.tables)
        terminal.warn(warnings)
    elif blind and not draft:
        draft = drafts.blind(source, first_box, first_kind)
    elif not draft:
        beside = label_files([video.absolute()])[video.absolute()]
        terminal.warn(f"{file.name} was not loaded; to start from it, give --labels {file.name}" for file in beside)
        with terminal.progress("Predicting", source.duration_s) as progress:
            draft = drafts.predicted(
                drafts.blank(source, first_box, first_kind), source, chosen, progress, all_machines
            )

    activities = RUNNING if set(chosen.classes) <= set(RUNNING) else chosen.classes
    with tempfile.TemporaryDirectory(prefix="siteplume-") as scratch:
        with terminal.progress("Preparing the video", source.duration_s) as progress:
            playback = playable(source, Path(scratch), progress)
        with LabelServer(
            port, store, draft, playback, activities, lambda a: drafts.predicted(a, source, chosen)
        ) as server:
            print(
                f"Label at {server.url}\nChanges are saved to {store.path} as you go. Press Ctrl+C to stop.", flush=True
            )
            server.serve(browser)
