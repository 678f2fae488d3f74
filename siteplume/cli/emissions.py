"""siteplume emissions"""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from siteplume.cli import options, terminal
from siteplume.cli.rate_options import with_rates
from siteplume.errors import SiteplumeError, UsageError
from siteplume.files.table_options import counted
from siteplume.reports import style

if TYPE_CHECKING:
    from siteplume.emissions_bridge.sources import RateChoice


@with_rates
def emissions(
    choice: "RateChoice",
    labels: Annotated[
        Path | None, Argument(metavar="LABELS", help="A file of activities and their times, or a result.json.")
    ] = None,
    stream: Annotated[
        bool,
        Option(
            "--stream",
            help="For simulators: read activities as JSON lines on standard input, and print running totals.",
        ),
    ] = False,
    bucket_m3: options.Bucket = None,
    fps: options.Fps = None,
    track: options.Track = None,
    mapping: options.Map = None,
    as_json: options.Json = False,
) -> None:
    """Work out emissions from a list of activities, with no video."""
    if stream and not any((labels, bucket_m3, fps, track, mapping)):
        return _stream(choice)
    if stream or labels is None:
        raise UsageError("give a label file, or else --stream with no --bucket-m3, --fps, --track or --map")

    from siteplume.datasets.labels import read_labels
    from siteplume.emissions_bridge.recommendation import recommend
    from siteplume.record.machine_result import MachineResult
    from siteplume.record.result import Result
    from siteplume.site.job import Target
    from siteplume.site.kinds import kind_of

    chosen = choice.resolve(for_one_timeline=True)
    # Where every kind of work has the same rates, the label "working" says enough.
    work_as = "digging" if "working" in style.grouped(dict(chosen.per_second)) else None
    reading = options.label_options(fps, track, mapping, choice.tables)
    read = read_labels(labels, reading, classes=chosen.per_second, work_as=work_as, in_order=False)
    found = MachineResult(Target(chosen.name, chosen, None, bucket_m3, kind_of(choice)), read.timeline)
    warnings = [*read.warnings, *found._target.rates.warnings, *recommend(found._target.rates).warnings]
    if unlabelled_s := found.seconds["unobserved"]:
        warnings.append(
            f"{labels.name}: {unlabelled_s:.1f} s are unlabelled or unobserved, and are left out of the totals."
        )
    result = Result(labels.name, read.timeline.duration_s, [found], warnings)
    terminal.tables_read(choice.tables)
    terminal.warn(warnings)
    if as_json:
        print(json.dumps(result.to_dict()))
    else:
        terminal.summary(result)


def _stream(choice: "RateChoice") -> None:
    from siteplume.emissions_bridge.stream import Stream, lines

    stream, refused = Stream(choice), 0
    with open(sys.stdin.fileno(), "rb", closefd=False) as source:
        for number, line in lines(source):
            answer = stream.answer(number, line)
            terminal.warn(f"{answer['machine']}: {warning}" for warning in answer.get("warnings", ()))
            if "error" in answer:
                refused += 1
                terminal.error(answer["error"])
            terminal.print_json(answer)
    if refused:
        raise SiteplumeError(f"{counted(refused, 'line')} of the stream could not be counted")
