"""A copy of an IFC file, with the emissions of its tasks and elements as property sets.

They are added to the file's own text. IfcOpenShell would write back only what it understood of a draft schema.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import ifcopenshell.guid

from siteplume import __version__
from siteplume.files.clock import local
from siteplume.files.disk import check_distinct, write_text
from siteplume.planning.bim.footprints import parts
from siteplume.planning.bim.model import Entity, Model, escaped
from siteplume.planning.bookings import UNSCHEDULED, Schedule
from siteplume.planning.exchange.booking import ancestors
from siteplume.record.result import Result
from siteplume.timeline import running_s

PREFIX = "Siteplume_"
# The tasks' sets and the unscheduled add up to the total. So do the elements', the unscheduled, and that of the tasks
# with no elements. A summary's subtotal has another name, so that no sum counts it twice.
OWN, SUBTOTAL = f"{PREFIX}Emissions", f"{PREFIX}Subtotal"
TOTAL, NO_TASK, NO_ELEMENT = f"{PREFIX}Total", f"{PREFIX}Unscheduled", f"{PREFIX}TasksWithNoElements"
_STRING_OR_COMMENT = r"'[^']*'|/\*.*?\*/"

Sets = dict[tuple[int, str], Counter[str]]  # by the number of the entity and the name of the set


def write_copy(
    out: Path, model: Model, schedule: Schedule, rows: Sequence[Mapping[str, Any]], result: Result
) -> list[str]:
    """`rows` are those of `tasks --json`. The sets of an earlier copy are replaced. Returns warnings."""
    check_distinct(out, model.source.path)
    with model.reading():
        if not (projects := model.every("IfcProject")):
            raise model.source.error("has no IfcProject to hold the totals")
        sets, history = _sets(model, projects[0], schedule, rows), projects[0].OwnerHistory
        text = _without_earlier_sets(model)
    first = 1 + max(int(number[1]) for number in re.finditer(r"#(\d{1,15})\s*=", text))
    # IFC2X3 demands an owner's history. In later schemas it would name the model's author as ours.
    owner = f"#{history.id()}" if history and model.file.schema == "IFC2X3" else "$"
    end = text.rindex("ENDSEC", 0, text.rindex("END-ISO-10303-21"))
    write_text(out, "".join((text[:end], *_statements(sets, first, owner, _about(result)), text[end:], "\n")))
    lacking = [name for name in _figures(rows[0]) if name not in sets[projects[0].id(), TOTAL]]
    return [f"{out.name} has no {', '.join(lacking)}, since not every machine's rates give it."] * bool(lacking)


def _about(result: Result) -> str:
    assert result.start is not None
    end = local(result.start.timestamp() + result.duration_s, result.start.tzinfo)
    period = f"from {result.start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}"
    return f"Counted by siteplume {__version__} {period}, in {result.source}"


def _figures(row: Mapping[str, Any]) -> dict[str, float | None]:
    gases = {name: value for name, value in row["ghg"].items() if name != "source"}
    return {**row["totals"], **gases, "running_s": running_s(row["seconds"]), "idling_s": row["seconds"]["idling"]}


def _sets(model: Model, project: Entity, schedule: Schedule, rows: Sequence[Mapping[str, Any]]) -> Sets:
    """A task's emissions are shared equally among its elements. What any machine's rates lack is left out of all."""
    figures, by_id = [_figures(row) for row in rows], {task.id: task for task in schedule.tasks.values()}
    covered = [name for name in figures[0] if all(each.get(name) is not None for each in figures)]
    sets: Sets = defaultdict(Counter)

    def add(entity: Entity, name: str, amounts: Mapping[str, Any], share: float = 1.0) -> None:
        sets[entity.id(), name].update({each: amounts[each] * share for each in covered})

    for name in (TOTAL, NO_TASK, NO_ELEMENT):
        add(project, name, figures[0], 0.0)
    for row, amounts in zip(rows, figures, strict=True):
        add(project, TOTAL, amounts)
        if row["task"] == UNSCHEDULED:
            add(project, NO_TASK, amounts)
            continue
        task = schedule.tasks[row["task"]]
        add(model.file.by_guid(task.id), OWN, amounts)
        for summary in (*[task] * task.is_summary, *ancestors(model.source, task, by_id)):
            add(model.file.by_guid(summary.id), SUBTOTAL, amounts)
        elements = {each.id(): each for named in task.elements for each in _coloured(model.file.by_guid(named))}
        for element in elements.values():
            add(element, OWN, amounts, 1 / len(elements))
        if not elements:
            add(project, NO_ELEMENT, amounts)
    return sets


def _coloured(element: Entity) -> list[Entity]:
    """A viewer colours what has a shape: the walls of a storey, or the slabs of a roof."""
    return [part for part in parts(element) if part.Representation] or [element]


def _without_earlier_sets(model: Model) -> str:
    ours = [each for each in model.every("IfcPropertySet") if (each.Name or "").startswith(PREFIX)]
    numbers = {other.id() for each in ours for other in (each, *model.file.get_inverse(each))}
    # A program that merges equal properties may have given one of ours to another set too.
    numbers |= {
        p.id() for each in ours for p in each.HasProperties if {i.id() for i in model.file.get_inverse(p)} <= numbers
    }
    if not numbers:
        return model.text
    statement = re.compile(rf"#(\d+)\s*=(?:[^;'/]++|{_STRING_OR_COMMENT}|/)*+;\n?|{_STRING_OR_COMMENT}", re.DOTALL)
    return statement.sub(lambda found: "" if found[1] and int(found[1]) in numbers else found[0], model.text)


def _statements(sets: Sets, first: int, owner: str, about: str) -> Iterator[str]:
    numbers, new_id = count(first), ifcopenshell.guid.new
    about = escaped(" ".join(about.split()).replace("\\", "\\\\").replace("'", "''"))
    for (entity, name), amounts in sets.items():
        properties = {next(numbers): each for each in amounts.items()}
        for number, (key, value) in properties.items():
            yield f"#{number}=IFCPROPERTYSINGLEVALUE('{key}',$,IFCREAL({value:.6f}),$);\n"
        own, listed = next(numbers), ",".join(f"#{number}" for number in properties)
        yield f"#{own}=IFCPROPERTYSET('{new_id()}',{owner},'{name}','{about}',({listed}));\n"
        yield f"#{next(numbers)}=IFCRELDEFINESBYPROPERTIES('{new_id()}',{owner},$,$,(#{entity}),#{own});\n"
