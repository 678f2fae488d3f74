"""Options that mean the same in every command."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from typer import Argument, Option

from siteplume.errors import UsageError
from siteplume.files.table_options import TableOptions

if TYPE_CHECKING:
    from siteplume.datasets.labels import LabelKeys, LabelOptions

Keys = TypeVar("Keys", bound="LabelKeys")

Bucket = Annotated[float | None, Option("--bucket-m3", metavar="N", help="Bucket size, for m³/h and grams per m³.")]
Box = Annotated[
    str | None,
    Option(
        metavar="X0,Y0,X1,Y1",
        help="A box round the machine in the first frame: left, top, right and bottom, from 0 to 1 across the picture.",
    ),
]
MachineKind = Annotated[
    Literal["excavator", "loader", "truck", "other"] | None,
    Option(
        "--kind",
        metavar="KIND",
        help="excavator, loader, truck or other, where the labels do not say. Default: by its name, or else excavator.",
    ),
]
Model = Annotated[
    Path | None,
    Option(metavar="FILE", help="A model that you made with 'siteplume train', or 'bundled' for the one built in."),
]
Method = Annotated[
    str | None,
    Option(metavar="NAME", help="How to recognise activities: default, or classic for the published method alone."),
]
Fps = Annotated[
    float | None,
    Option(
        metavar="N",
        help="Frames per second, where an input's times are missing or wrong, or are frame numbers.",
    ),
]
Track = Annotated[
    str | None,
    Option(metavar="NAME", help="Which machine, tier or subject to read, where a label file has several."),
]
Map = Annotated[
    list[str] | None,
    Option("--map", metavar="WORD=ACTIVITY", help="What a word in your labels means, as loading=dumping. Repeatable."),
]
_table = partial(Option, rich_help_panel="Reading CSV and Excel files")
Sheet = Annotated[
    list[str] | None, _table("--sheet", metavar="NAME", help="Which sheet of a workbook. Repeat it to join sheets.")
]
Encoding = Annotated[
    str | None,
    _table(
        "--encoding",
        metavar="NAME",
        help="The character set of a file whose letters come out wrong, as cp1251 or gb18030.",
    ),
]
Column = Annotated[
    list[str] | None,
    _table(
        "--column",
        metavar="YOURS=OURS",
        help="What one of your column headings means, as 'Bis=end min' or Crew=ignore. Repeatable.",
    ),
]
Base = Annotated[
    Path | None,
    Option(metavar="MODEL", help="Adapt this model instead of starting afresh; 'bundled' is the one built in."),
]
WholePicture = Annotated[
    bool,
    Option(
        "--whole-picture", help="Watch the whole picture or box, and follow no machine. For video of other subjects."
    ),
]
_deep = partial(Option, rich_help_panel="Neural networks (these need the deep extra)")
Classifier = Annotated[str | None, _deep(metavar="NAME", help="svm, or tcn for a temporal network.")]
Backbone = Annotated[str | None, _deep(metavar="NAME", help="Add a frozen torchvision network, such as resnet18.")]
BackboneWeights = Annotated[
    Path | None, _deep(metavar="FILE", help="That network's weights, in place of torchvision's download.")
]
Device = Annotated[str, _deep(metavar="NAME", help="Where the networks run: cpu, cuda, cuda:1 or mps.")]
Cache = Annotated[
    Path | None, Option(metavar="DIR", help="Keep what was measured in each video here, to make later runs quicker.")
]
Seed = Annotated[
    int, Option(min=0, max=2**31, metavar="N", help="Fixes the random choices, so that a run can be repeated.")
]
SiteFile = Annotated[Path, Argument(metavar="SITE.toml", help="The site file, which lists the cameras and machines.")]
PlanFile = Annotated[
    Path, Argument(metavar="PLAN.toml", help="The plan: the machines, and the work that they are to do.")
]
Source = Annotated[Path, Argument(metavar="SOURCE", help="A site file, a folder of results, or one result.json.")]
Since = Annotated[
    str | None,
    Option(
        "--from",
        metavar="TIME",
        help="The start of the period, as 2026-03-02 or 2026-03-02T07:30. Default: the first time recorded.",
    ),
]
Until = Annotated[
    str | None,
    Option(
        "--to",
        metavar="TIME",
        help="The end of the period. A date means the start of that day. Default: the last time recorded.",
    ),
]
Factors = Annotated[
    Literal["nonroad"] | None,
    Option(
        metavar="nonroad", help="Where a measured machine's rates are far too low, count it at EPA's rates instead."
    ),
]
DayFirst = Annotated[bool | None, Option("--day-first/--month-first", help="How to read a date such as 02/03/2026.")]
Runs = Annotated[int, Option(min=1, max=100_000, metavar="N", help="How many times to simulate the plan.")]
Browser = Annotated[bool, Option(help="Whether to open the page in your browser. Default: open it.")]
Port = Annotated[
    int, Option(min=0, max=65535, metavar="N", help="The port to serve the page on; 0 takes any that is free.")
]
Offset = Annotated[float, Option(metavar="N", help="Seconds to add to the log's times to give those of the labels.")]
Units = Annotated[
    Literal["metric", "us"] | None,
    Option(metavar="metric|us", help="The units of the report and its workbook. Default: metric."),
]
NoPictures = Annotated[bool, Option("--no-pictures", help="Keep and show no pictures, in case people are in them.")]
Json = Annotated[bool, Option("--json", help="Print the results as JSON, for other programs.")]


def label_options(
    fps: float | None, track: str | None, pairs: list[str] | None, tables: TableOptions
) -> "LabelOptions":
    from siteplume.datasets.labels import LabelOptions

    return LabelOptions(fps, track, _pairs(pairs, "--map", "WORD=ACTIVITY"), tables)


def chosen(keys: type[Keys], flags: Mapping[str, Any], tables: TableOptions) -> Keys:
    """A command's flags, as Python's arguments of the same names would give them.

    It takes the command's own `tables`, which keep count of every file read.
    """
    given = {name: flags[name] for name in keys.model_fields.keys() & flags.keys() - {"sheet", "encoding", "column"}}
    made = keys.of(given | {"map": _pairs(flags["mapping"], "--map", "WORD=ACTIVITY")})
    return made.model_copy(update={"tables": tables})


def table_options(sheets: list[str] | None, encoding: str | None, columns: list[str] | None) -> TableOptions:
    return TableOptions(sheets or (), encoding, _pairs(columns, "--column", "YOURS=OURS"))


def _pairs(pairs: list[str] | None, flag: str, form: str) -> dict[str, str]:
    mapping = {}
    for pair in pairs or []:
        word, _, meaning = pair.rpartition("=")
        if not word.strip() or not meaning.strip():
            raise UsageError(f"{flag} {pair!r}: write it as {form}")
        mapping[word] = meaning
    return mapping
