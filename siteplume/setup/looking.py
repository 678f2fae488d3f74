"""A look through a camera or into a recording: its picture, the machines in it, and whether the view will do."""

import base64
from collections.abc import Callable
from typing import Any

import cv2

from siteplume.analysis.survey import RATE_HZ, survey, survey_frames
from siteplume.live.address import Address
from siteplume.live.check import look
from siteplume.live.stream import rate_caution
from siteplume.numerics.arrays import Array
from siteplume.site.site_file import Camera
from siteplume.video.reader import Video

NOTHING = "No machine was found. Look again when one is in view, or draw its box where it will stand."
LOOPED = "The monitor plays a recording in a loop, which is only for trying it out. Use siteplume analyze to count one."


def looked(camera: Camera, address: Address, note: Callable[[Array], str]) -> dict[str, Any]:
    """`note` is shown the picture, and gives it a name."""
    fps: float | None
    if address.file:
        seen, fps = survey(address.file, camera.masks), Video(address.file).frame_rate()
    else:
        frames, fps = look(camera.name, address, RATE_HZ)
        seen = survey_frames(frames, camera.masks, camera.name)
    slow = rate_caution(fps)
    jpeg = cv2.imencode(".jpg", seen.picture, [cv2.IMWRITE_JPEG_QUALITY, 85])[1].tobytes()
    return {
        "picture": f"data:image/jpeg;base64,{base64.b64encode(jpeg).decode()}",
        "look": note(seen.picture),
        "found": [{"kind": d.kind.value, "box": [round(float(x), 3) for x in d.box]} for d in seen.machines],
        "problems": [*[NOTHING] * (not seen.machines), *seen.warnings, *[f"{slow.capitalize()}."] * bool(slow)],
        "notes": [LOOPED] * bool(address.file),
    }
