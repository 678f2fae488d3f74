"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import gc
import sys
from typing import Annotated

import typer

from siteplume import __version__
from siteplume.cli import analyze, demo, emissions, evaluate, label, monitor, report, terminal, train
from siteplume.errors import SiteplumeError, UsageError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (demo, analyze, emissions, monitor, report, label, train, evaluate):
    app.command()(getattr(command, command.__name__.rpartition(".")[2]))


def _version(wanted: bool) -> None:
    if wanted:
        print(f"siteplume {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """What construction machines did and what they emitted, from ordinary site video."""


def main() -> None:
    gc.set_threshold(200_000, 50)  # a long label file is millions of small objects, and none of them garbage
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a file's name may hold what the terminal cannot show
    try:
        app(prog_name="siteplume")
    except SiteplumeError as error:
        terminal.error(error)
        sys.exit(2 if isinstance(error, UsageError) else 1)
