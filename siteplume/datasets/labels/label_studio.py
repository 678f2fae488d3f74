"""Label Studio's timeline labels: frames from 1, the end included, at the project's frame rate."""

import re
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Any

from siteplume.datasets.labels.spans import Sheet, Span


def read(sheet: Sheet, document: Any) -> None:
    for task in document if isinstance(document, list) else [document]:
        project = task.get("project")
        config = project.get("label_config", "") if isinstance(project, dict) else ""
        if rate := re.search(r"""framerate=["']([\d.]+)""", config, re.IGNORECASE):
            sheet.fps = float(rate[1])
        if sheet.fps is None:
            raise sheet.error("counts frames at the project's frameRate (24 unless it was set); give that with --fps")
        data = task.get("task", task).get("data", task)
        video = PurePosixPath(str(data.get("video") or task.get("id", ""))).name
        annotations = [
            a for a in task.get("annotations") or [task.get("annotation", task)] if not a.get("was_cancelled")
        ]
        for annotation in annotations:
            track = f"{video} / annotation {annotation.get('id')}" if len(annotations) > 1 else video
            for index, value in enumerate(_values(annotation), 1):
                for word in value["timelinelabels"]:
                    for frames in value["ranges"]:
                        sheet.add(
                            track,
                            Span((frames["start"] - 1) / sheet.fps, frames["end"] / sheet.fps, word, f"region {index}"),
                        )


def _values(annotation: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """The full export wraps each region in `result` and `value`; JSON-MIN lists them under the control's name."""
    for regions in annotation.values():
        for region in regions if isinstance(regions, list) else []:
            if isinstance(region, dict) and "timelinelabels" in (value := region.get("value", region)):
                yield value
