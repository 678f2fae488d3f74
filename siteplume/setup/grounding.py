"""The ground points on the setup page: how well they fit, and whether the camera still points as it did."""

import secrets
from collections import OrderedDict
from pathlib import Path
from typing import Any

from siteplume.analysis.landmark_file import LandmarkFile
from siteplume.analysis.landmarks import MOVED_SHARE, Landmarks, shift
from siteplume.numerics.arrays import Array
from siteplume.site.ground import suspect
from siteplume.site.site_file import Camera, Site

MOST_LOOKS = 50
_REMEDY = "If the points still lie where they should, confirm them. If not, set them again."
MOVED = f"The camera has moved since these points were set. {_REMEDY}"
UNMATCHED = f"This picture does not match the one that the points were set in. {_REMEDY}"
PLAIN = "This picture is too dark or too plain to know the view by. Look again by daylight."


class Grounding:
    def __init__(self, site: Path) -> None:
        self._site, self._looks = site, OrderedDict[str, Landmarks | None]()
        self._unsaved: dict[LandmarkFile, Landmarks] = {}

    def note(self, picture: Array) -> str:
        """Returns the name by which the page tells which picture it shows."""
        self._looks[name := secrets.token_hex(8)] = Landmarks.of(picture)
        if len(self._looks) > MOST_LOOKS:
            self._looks.popitem(last=False)
        return name

    def verdict(self, camera: Camera, look: str, is_confirmed: bool) -> dict[str, Any]:
        """Points that have no landmarks yet get those of the picture that they are shown on."""
        fit, file = camera.fit(), LandmarkFile(self._site, camera.name, camera.ground)
        kept, doubt = None if is_confirmed else self._unsaved.get(file) or file.read(), ""
        if not (now := self._looks.get(look)):
            doubt = PLAIN * (look in self._looks)
        elif not kept:
            self._unsaved[file] = now
        elif (motion := kept.motion_to(now)) is None or shift(motion) > MOVED_SHARE:
            doubt = UNMATCHED if motion is None else MOVED
        is_good = fit.error_m is not None and not fit.is_doubtful
        text = f"{str(fit)[:-1]}{suspect(camera.ground)}." if fit.is_doubtful else str(fit)
        return {"text": text, "isGood": is_good, "doubt": doubt, "canConfirm": doubt in (MOVED, UNMATCHED)}

    def save(self, site: Site) -> None:
        for file in (LandmarkFile(self._site, camera.name, camera.ground) for camera in site.cameras):
            if file in self._unsaved:
                file.write(self._unsaved.pop(file))
