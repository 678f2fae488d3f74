"""Strict checking of the files that people edit, with errors that point at the key."""

import difflib
import re
import tomllib
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, TypeVar, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from siteplume.errors import NEWER, SiteplumeError, UsageError
from siteplume.files.table_options import TableOptions
from siteplume.files.text import read_text
from siteplume.numerics.boxes import Box

TOML_LIMIT_MB = 5
_BACKSLASH = "a backslash between double quotes starts an escape; write the path with /, or put it in single quotes"
# "C:\new\table.csv" is valid TOML, and holds a new line and a tab.
_ESCAPED_PATH = re.compile(
    r"""\b(store|model|plan|rates|carb|lewis|video|telematics) *= *\[? *"(?:[^"\\\n]|\\\\)*\\[btnfr]"""
)
_MEANT = {"machine": "catalog"}  # flags whose key has another name

Name = Annotated[str, Field(min_length=1, max_length=200)]
Quantity = Literal["co2_g", "co_g", "hc_g", "nox_g", "pm_g", "fuel_l"]
CheckedBox = Annotated[Box, AfterValidator(lambda box: Box.parse(list(box)))]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class TableKeys(Strict):
    """How to read the table that another key names."""

    sheet: str | list[str] | None = None
    encoding: str | None = None
    column: dict[str, str] | None = None
    as_keys: ClassVar[bool] = True  # and not as flags

    @cached_property
    def tables(self) -> TableOptions:
        sheets = [self.sheet] if isinstance(self.sheet, str) else self.sheet or ()
        return TableOptions(sheets, self.encoding, self.column or {}, self.as_keys)


Document = TypeVar("Document", bound=Strict)


def read_toml(kind: type[Document], path: Path) -> Document:
    return validate(kind, load_toml(path), path)


def load_toml(path: Path) -> dict[str, Any]:
    lines = (text := read_text(path, TOML_LIMIT_MB)).split("\n")
    for number, line in enumerate(lines, 1):
        if "\\" in line and _ESCAPED_PATH.search(line.partition("#")[0][:1000]):
            raise SiteplumeError(f"{path}, line {number}: {_BACKSLASH}")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        if found := re.search(r"(?:hex value|Unescaped|scalar value).*line (\d+)", str(error)):
            raise SiteplumeError(f"{path}, line {found[1]}: {_BACKSLASH}") from None
        raise SiteplumeError(f"{path}: not valid TOML: {error}") from None


def refuse_twins(kind: str, names: Iterable[str]) -> None:
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"two {kind} are named {twice[0]!r}")


def validate(kind: type[Document], data: Any, path: Path, newest: int = 1) -> Document:
    if isinstance(data, dict) and isinstance(version := data.get("format_version"), int) and version > newest:
        raise SiteplumeError(f"{path}: {NEWER}")
    try:
        return kind.model_validate(data)
    except ValidationError as failure:
        raise SiteplumeError(f"{path}: {_problem(kind, failure)}") from None


def from_arguments(kind: type[Document], data: Any) -> Document:
    try:
        return kind.model_validate(data)
    except ValidationError as failure:
        raise UsageError(_problem(kind, failure)) from None


def _problem(kind: type[Strict], failure: ValidationError) -> str:
    """It never repeats a value, which might be a password."""
    error = min(failure.errors(), key=lambda e: e["type"] != "extra_forbidden")
    where = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step[:60]}" for step in error["loc"]).lstrip(".")
    problem = (
        error["msg"]
        .removeprefix("Value error, ")
        .replace("Input should", "must")
        .replace("Field required", "is missing")
    )
    if error["type"] == "extra_forbidden":
        problem = f"unknown key{_hint(kind, error['loc'], error['input'])}"
    return f"{where}{where and ': '}{problem}"


def _hint(kind: type[Strict], place: tuple[int | str, ...], value: Any) -> str:
    """A key that would be accepted where this one stands, or else the table in which this one belongs."""
    *steps, name = (step for step in place if isinstance(step, str))
    tables, here = _tables(kind), ".".join(steps)
    if not isinstance(value, list | dict):
        name = _MEANT.get(name, name)
    homes = [table for table, keys in tables.items() if name in keys]
    if homes and here in tables and here not in homes:
        home = f"in the table {homes[0]}" if homes[0] else "at the top of the file, above every [table]"
        return f"; write {name} {home}"
    return "".join(f"; did you mean {near}?" for near in difflib.get_close_matches(name, tables.get(here, ()), 1))


def _tables(kind: type[BaseModel], place: str = "") -> dict[str, list[str]]:
    """The keys of each table, by its dotted name."""
    tables = {place: list(kind.model_fields)}
    for name, field in kind.model_fields.items():
        for inner in (field.annotation, *get_args(field.annotation)):
            if isinstance(inner, type) and get_origin(inner) is None and issubclass(inner, BaseModel):
                tables |= _tables(inner, f"{place}.{name}".lstrip("."))
    return tables
