"""Every command's `--help`."""

import re
import shlex

import pytest
from commands import run
from typer.main import get_command

from siteplume.cli import COMMANDS, application


def walk(command, path=()):
    yield path, command
    for name, inner in getattr(command, "commands", {}).items():
        yield from walk(inner, (*path, name))


EVERY = dict(walk(get_command(application())))


@pytest.mark.parametrize("path", EVERY, ids=" ".join)
def test_help_is_plain_and_whole(path):
    text = run(*path, "--help").stdout
    assert max(map(len, text.splitlines())) <= 80
    assert not re.findall(r"[<>{}]|list\[|\[default|\[required|\bNone\b|\bVALUE\b|\b[Bb]ill(?:ed|s)?\b", text)
    for parameter in EVERY[path].params:
        assert "".join(parameter.help.split()) in "".join(text.split())
        if parameter.param_type_name == "option":
            assert {*parameter.opts, *parameter.secondary_opts} <= set(re.findall(r"--[\w-]+", text))


@pytest.mark.parametrize("path", [path for path in EVERY if not hasattr(EVERY[path], "commands")], ids=" ".join)
def test_the_example_is_accepted(path):
    words = shlex.split(run(*path, "--help").stdout.partition("Example:")[2])
    assert words[: len(path) + 1] == ["siteplume", *path]
    assert any(EVERY[path].make_context(path[-1], words[len(path) + 1 :]).params.values())


def test_commands_are_listed_by_who_uses_them():
    sections = dict(re.findall(r"^(\S.*):\n((?:  .*\n)+)", run("--help").stdout, re.MULTILINE))
    for heading, names in COMMANDS.items():
        assert re.findall(r"^  (\w+)", sections[heading], re.MULTILINE) == list(names)


def test_defaults_and_what_is_required_are_told():
    text = " ".join(run("pems", "--help").stdout.split())
    assert "pems LOG [OPTIONS]" in text
    assert "in litres. Required." in text
    assert "no speed. Default: 1000." in text
