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
    str | None, Option(metavar="X0,Y0,X1,Y1", help="The machine in the first frame, in fractions of the picture.")
]
MachineKind = Annotated[
    Literal["excavator", "loader", "truck", "other"] | None,
    Option("--kind", help="Of a machine whose labels do not say; by its track's name, or an excavator, if not given."),
]
Model = Annotated[Path | None, Option(metavar="FILE", help="A model from train, or 'bundled'.")]
Method = Annotated[str | None, Option(metavar="NAME", help="default, or classic for the published method alone.")]
Fps = Annotated[
    float | None, Option(metavar="N", help="Frame rate of frame numbers, folders of frames and raw streams.")
]
Track = Annotated[
    str | None,
    Option(metavar="NAME", help="Which tier, subject or machine of a label file with several."),
]
Map = Annotated[
    list[str] | None, Option("--map", metavar="WORD=ACTIVITY", help="What a label's word means. Repeatable.")
]
_table = partial(Option, rich_help_panel="Tables")
Sheet = Annotated[
    list[str] | None, _table("--sheet", metavar="NAME", help="Which sheet of a workbook. Repeat it to join sheets.")
]
Encoding = Annotated[
    str | None, _table("--encoding", metavar="NAME", help="Of files that are not Unicode, as cp1251 or gb18030.")
]
Column = Annotated[
    list[str] | None,
    _table("--column", metavar="YOURS=OURS", help="What a heading means, as 'Bis=end min' or Crew=ignore. Repeatable."),
]
Base = Annotated[
    Path | None, Option(metavar="MODEL", help="Adapt this model, or 'bundled', instead of starting afresh.")
]
WholePicture = Annotated[
    bool, Option("--whole-picture", help="Watch the box or picture as it stands; for subjects other than excavators.")
]
_deep = partial(Option, rich_help_panel="With the deep extra")
Classifier = Annotated[str | None, _deep(metavar="NAME", help="svm, or tcn for a temporal network.")]
Backbone = Annotated[str | None, _deep(metavar="NAME", help="Add a frozen torchvision network, such as resnet18.")]
BackboneWeights = Annotated[Path | None, _deep(metavar="FILE", help="Its weights, in place of torchvision's download.")]
Device = Annotated[str, _deep(metavar="NAME", help="Where those run: cpu, cuda, cuda:1 or mps.")]
Cache = Annotated[Path | None, Option(metavar="DIR", help="Keep each video's features here, for later runs.")]
Seed = Annotated[int, Option(min=0, max=2**31, metavar="N", help="Seed for everything random.")]
SiteFile = Annotated[Path, Argument(metavar="SITE.toml", help="The site file.")]
PlanFile = Annotated[Path, Argument(metavar="PLAN.toml", help="The plan.")]
Source = Annotated[Path, Argument(metavar="SOURCE", help="A site file, a folder of results, or one result.json.")]
Since = Annotated[
    str | None, Option("--from", metavar="TIME", help="As 2026-03-02 or 2026-03-02T07:30; the first stored moment.")
]
Until = Annotated[
    str | None, Option("--to", metavar="TIME", help="Up to this, a date meaning its start; the last stored moment.")
]
Factors = Annotated[
    Literal["nonroad"] | None, Option(help="Count measured machines whose rates are far too low at EPA's instead.")
]
DayFirst = Annotated[bool | None, Option("--day-first/--month-first", help="How to read a date such as 02/03/2026.")]
Runs = Annotated[int, Option(min=1, max=100_000, metavar="N", help="How many times to simulate.")]
Browser = Annotated[bool, Option(help="Open the page in your browser.")]
Port = Annotated[int, Option(min=0, max=65535, metavar="N", help="Of the page; 0 takes any that is free.")]
Offset = Annotated[float, Option(metavar="N", help="Added to the log's times to give those of the labels.")]
Units = Annotated[Literal["metric", "us"] | None, Option(help="Of the page and the workbook; metric if not given.")]
NoPictures = Annotated[bool, Option("--no-pictures", help="Keep and show no pictures, which can show people.")]
Json = Annotated[bool, Option("--json", help="Print only JSON.")]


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
