"""siteplume demo"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from siteplume.cli import options, terminal
from siteplume.cli.report import report
from siteplume.errors import UsageError
from siteplume.timeline import Timeline

SEED, SECONDS = 9002, 60  # the bundled model learns from seeds below 1000
SITE = """\
store = "demo.db"

[alerts]
idle_min = 0.15

[[cameras]]
name = "rendered"
url = "scene.mp4"

[[machines]]
name = "EX-1"
catalog = "cat-320cl"
bucket_m3 = 1.2
"""


def demo(
    out: Annotated[Path, Option(metavar="DIR", help="Where the video and its report go.")] = Path("siteplume-demo"),
    live: Annotated[
        bool,
        Option("--live", help="Show the live dashboard instead, on the video played in a loop. Needs the live extra."),
    ] = False,
    month: Annotated[bool, Option("--month", help="Report a simulated month on a site instead.")] = False,
    port: options.Port = 8600,
) -> None:
    """Draw a minute of site video, analyse it and write a report."""
    if month and live:
        raise UsageError("give --month or --live, and not both")
    if month:
        from siteplume.bundled.month import MONTH, simulate

        return report(simulate(out / "month"), MONTH, out=out / "month")

    from siteplume.cli.monitor import run_monitor
    from siteplume.datasets.scenes.scene import FAMILIES, Scene
    from siteplume.files.disk import write_text

    if live:
        import siteplume.live.service  # noqa: F401 (a missing extra is told before the wait)

    raised = FAMILIES["raised"]  # less its photographs, which a default install lacks
    family = replace(raised, fps=10, size=(640, 360), bustle=(1, 1.5), textures=-raised.textures)
    scene, video = Scene(SEED, SECONDS, family), out / "scene.mp4"
    with terminal.progress("Rendering", SECONDS) as progress:
        scene.save(video, progress)
    if live:
        write_text(out / "demo.toml", SITE)
        run_monitor(out / "demo.toml", "127.0.0.1", port)
    else:
        _analyse(video, scene.timeline, out / "scene")


def _analyse(path: Path, truth: Timeline, folder: Path) -> None:
    from siteplume.batch import inputs, local, placing, running, settings, streams
    from siteplume.emissions_bridge.sources import RateChoice
    from siteplume.evaluation.comparison import compare
    from siteplume.evaluation.metrics import metrics

    asked = settings.Settings(RateChoice(type="excavator", hp=160, year=2015), None, (), None, None, 1.2, None, None)
    model, items = asked.model(None, None, "cpu"), inputs.gather([path], asked, None, None, folder.parent).items
    runs, rates = streams.plan(placing.placed(items, folder.parent)), items[0].job.targets[0].rates
    with terminal.progress("Analysing", SECONDS) as progress:
        readers = local.local_readers(model, runs, None)
        ((_, result),) = running.run_batch(runs, model, readers, True, lambda gained_s: progress(more=gained_s))
    if isinstance(result, Exception):
        raise result
    terminal.warn(result.warnings)
    terminal.reported(result)
    score = metrics(compare(result.machines[0].timeline, truth), rates)
    print(
        f"Against this rendered scene's exact labels: {score['accuracy']:.1%} of the time right, "
        f"CO₂ at {score['emission_ratio']['co2_g']:.1%}."
    )
    print(f"Video:  {folder / 'annotated.mp4'}\nReport: {folder / 'report.html'}")
