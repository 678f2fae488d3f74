"""siteplume detect"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from siteplume.cli import options, terminal
from siteplume.errors import SiteplumeError


def detect(
    sources: Annotated[
        list[Path], Argument(metavar="PICTURE|VIDEO|FOLDER...", help="Snapshots or videos, or folders of them.")
    ],
    mask: Annotated[list[str] | None, Option(metavar="X0,Y0,X1,Y1", help="An area to ignore. Repeatable.")] = None,
    fps: options.Fps = None,
    out: Annotated[Path, Option(metavar="DIR", help="The pictures with boxes go here.")] = Path("siteplume-detected"),
    as_json: options.Json = False,
) -> None:
    """Show which machines are in view, to check a camera's position."""
    from siteplume.analysis.survey import survey
    from siteplume.numerics.boxes import Box
    from siteplume.reports.detections import picture_names, write_picture
    from siteplume.video.pictures import find_pictures_and_videos

    masks, paths, failed = [Box.parse(corners) for corners in mask or ()], [], False
    for source in sources:
        paths += (found := find_pictures_and_videos(source, out))
        if not found:
            failed = True
            terminal.error(f"{source}: holds no pictures or videos")
    for path, target in picture_names(list(dict.fromkeys(paths)), out).items():
        try:
            seen = survey(path, masks, fps)
            write_picture(seen, masks, target)
        except SiteplumeError as error:
            failed = True
            terminal.error(error)
            continue
        terminal.warn(f"{path}: {warning}" for warning in seen.warnings)
        if as_json:
            terminal.print_json(seen.to_dict(path, target))
            continue
        count = f"{len(seen.machines) or 'no'} machine{'s' * (len(seen.machines) > 1)}"
        terminal.say(f"{path}: {count}" + ("" if seen.time_s is None else f" at {seen.time_s:.1f} s"))
        terminal.table(
            [
                [d.kind.value, f"score {d.score:.2f}", f"--box {','.join(f'{x:.2f}' for x in d.box)}"]
                for d in seen.machines
            ]
        )
        terminal.say(f"   picture: {target}")
    raise typer.Exit(int(failed))
