"""siteplume demo"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from siteplume.cli import terminal
from siteplume.cli.analyze import analyze_one

SEED, SECONDS = 9002, 60  # the bundled model learns from seeds below 1000


def demo(
    out: Annotated[Path, Option(metavar="DIR", help="Where the scene and its report go.")] = Path("siteplume-demo"),
) -> None:
    """Render a scene that the model has not seen, analyse it, and score the result."""
    from siteplume.classifiers.model import choose_model
    from siteplume.datasets.scenes.scene import FAMILIES, Scene
    from siteplume.emissions_bridge.sources import choose_rates
    from siteplume.evaluation.comparison import compare
    from siteplume.evaluation.metrics import metrics
    from siteplume.job import Job, Target
    from siteplume.vision.video import Video

    scene, video, rates = (
        Scene(SEED, SECONDS, replace(FAMILIES["busy"], fps=10, fill=(0.8, 0.9))),
        out / "scene.mp4",
        choose_rates("cat-320cl"),
    )
    with terminal.progress("Rendering", SECONDS) as progress:
        scene.save(video, progress)
    job = Job((Target(rates.name, rates, bucket_m3=1.2),))
    result, report = analyze_one(Video(video), job, choose_model(None, None), out / "scene", annotate=True)
    terminal.warn(result.warnings)
    terminal.summary(result)
    score = metrics(compare(result.machines[0].timeline, scene.timeline), rates)
    print(
        f"Against this rendered scene's exact labels: {score['accuracy']:.1%} of the time right, "
        f"CO₂ at {score['emission_ratio']['co2_g']:.1%}."
    )
    print(f"Video:  {report.with_name('annotated.mp4')}\nReport: {report}")
