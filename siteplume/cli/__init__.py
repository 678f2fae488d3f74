"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import gc
import sys
from importlib import import_module
from typing import Annotated

import typer

from siteplume import __version__
from siteplume.cli import terminal
from siteplume.cli.helping import Group
from siteplume.cli.rate_options import RatesCommand
from siteplume.errors import SiteplumeError, UsageError

# By who uses them, each with an example. A command is the function of that name in the module of that name.
COMMANDS = {
    "To try it": {"demo": "--month"},
    "For contractors with recordings": {
        "detect": "snapshot.jpg",
        "analyze": "recordings/ --type excavator --hp 160 --year 2015",
        "report": "siteplume-results --month 2026-03",
    },
    "For site servers with live cameras": {"setup": "site.toml", "monitor": "site.toml --check"},
    "For planners and estimators": {
        "plan": "plan.toml --sweep truck.count=1..10 --out forecast",
        "compare": "siteplume-results plan.toml",
        "tasks": "site.toml schedule.xlsx --out by-task.csv",
        "trench": "--length 30 --width 1 --depth 2 --bucket 0.8",
    },
    "For researchers, and to check accuracy on your site": {
        "label": "north.mp4",
        "evaluate": "siteplume-results/north/result.json north.labels.json",
        "train": "labelled/ --base bundled --out site.npz",
    },
    "For emissions specialists": {
        "rates": "--type excavator --hp 160 --year 2015",
        "emissions": "north.csv --machine cat-320cl",
        "pems": "log.csv --labels north.csv --displacement-l 6.4",
        "nox": "",  # its own commands have theirs
    },
}


def _version(wanted: bool) -> None:
    if wanted:
        print(f"siteplume {__version__}")
        raise typer.Exit


def _about(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """What construction machines did and what they emitted, from ordinary site video."""


def application() -> typer.Typer:
    app = typer.Typer(
        cls=Group,
        callback=_about,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for panel, examples in COMMANDS.items():
        for name, example in examples.items():
            command = getattr(import_module(f"{__name__}.{name}"), name)
            if isinstance(command, typer.Typer):
                app.add_typer(command, rich_help_panel=panel)
            else:
                app.command(cls=RatesCommand, rich_help_panel=panel, epilog=f"siteplume {name} {example}")(command)
    return app


def main() -> None:
    gc.set_threshold(200_000, 50)  # a long label file is millions of small objects, and none of them garbage
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a file's name may hold what the terminal cannot show
    try:
        application()(prog_name="siteplume")
    except SiteplumeError as error:
        terminal.error(error)
        sys.exit(2 if isinstance(error, UsageError) else 1)
