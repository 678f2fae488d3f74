"""Each video's findings, kept beside its results. They are no stored format: what cannot be read is made again."""

import hashlib
from functools import cache
from pathlib import Path

from pydantic import BaseModel

from siteplume.analysis.findings import Findings
from siteplume.batch.inputs import Item
from siteplume.batch.tasks import Task
from siteplume.files.disk import stamps, write_text
from siteplume.site.job import View

NAME = ".findings.json"
_STAGES = ("site", "video", "vision", "features", "classifiers", "deep", "analysis")


class Entry(BaseModel):
    model_config = Findings.model_config

    fingerprint: str
    has_boxes: bool
    findings: Findings


@cache
def _code() -> bytes:
    package = Path(__file__).parents[1]
    return b"".join(path.read_bytes() for stage in _STAGES for path in sorted(package.glob(f"{stage}/*.py")))


def fingerprint(task: Task, model_digest: str) -> str:
    """Of all that the findings depend on, which includes the neighbouring files. Rates and parking are not among it."""
    files = [stamps(clip.path) for clip in task.clips]
    facts = files, task.piece, task.fps, task.view._replace(keep_boxes=False), model_digest
    return hashlib.sha256(ascii(facts).encode() + _code()).hexdigest()


def recall(item: Item, wanted: str, view: View) -> Findings | None:
    try:
        entry = Entry.model_validate_json((item.folder / NAME).read_bytes())
    except (OSError, ValueError):
        return None
    return entry.findings if entry.fingerprint == wanted and entry.has_boxes >= view.keep_boxes else None


def keep(item: Item, made: str, view: View, findings: Findings) -> None:
    entry = Entry(fingerprint=made, has_boxes=view.keep_boxes, findings=findings)
    write_text(item.folder / NAME, entry.model_dump_json())
