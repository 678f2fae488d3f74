"""The site file behind the page. The page edits its keys as plain data, so a new key needs no code here."""

import hashlib
import json
import os
import shutil
import threading
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from siteplume.errors import SiteplumeError
from siteplume.files.disk import atomic, check_writable
from siteplume.files.schema import load_toml, validate
from siteplume.files.text import decode
from siteplume.live.address import address_in
from siteplume.setup.passwords import hidden, separated
from siteplume.setup.rewriting import ORIGIN, Table, is_list_of_tables, rewritten, without_origins
from siteplume.site.site_file import Site, site_from
from siteplume.web.local import Conflict

HEADING = """\
# A siteplume site file. Change it here, or with: siteplume setup
# Boxes and masks are [left, top, right, bottom], in fractions of the picture.
"""
FOOTING = """
# To be told of idling and of cameras that are down, take the # off these lines:
# [alerts]
# idle_min = 10
# webhook = "https://..."
"""
HINTS = {
    "timezone": "of days and working hours",
    "working_hours": "stillness outside them is parked",
    "url": "the camera's address, or a recording to play in a loop",
    "password_env": "the environment variable that holds the password",
    "masks": "areas to ignore",
    "outline": "the site's corners; nothing outside them counts",
    "ground": "each point across and down the picture, and then x and y on the plan in metres",
    "fleet": "every machine of its kind that comes and goes",
    "box": "where it usually stands",
    "catalog": "a measured machine; siteplume rates lists them",
    "type": "its rates follow from its type, power and year",
    "rates": "a file of your own rates",
    "bucket_m3": "for m3/h and grams per m3",
}


class Draft:
    def __init__(self, path: Path) -> None:
        check_writable(path)
        self.path, self._lock = path, threading.RLock()
        self.load()

    def load(self) -> tuple[Table, str]:
        """What the page may see, and the file's revision."""
        with self._lock:
            _, data, revision = self._read()
            return _shown(data), revision

    def original(self, camera: Table) -> Table:
        """A camera of the page, with any address that the page has left as the file has it."""
        with self._lock:
            return _restored(camera, self._read()[1].get("cameras", []))

    def save(self, edited: Table, revision: str) -> Site:
        with self._lock:
            text, data, found = self._read()
            if found != revision:
                raise Conflict(f"{self.path.name} was changed by another tab or program; reload this page")
            wanted = self._wanted(data, edited)
            site = site_from(plain := without_origins(wanted), self.path)
            for camera in (*site.cameras,) or (None,):
                site.job(camera)  # which reads every machine's rates
            is_new = not text.strip()
            text = rewritten(HEADING if is_new else text, wanted, HINTS) + FOOTING * is_new
            with suppress(tomllib.TOMLDecodeError):
                if tomllib.loads(text) == plain:
                    self._write(text)
                    return site
            raise SiteplumeError(f"{self.path}: its layout is too unusual to change safely; edit it by hand")

    def _wanted(self, data: Table, edited: Table) -> Table:
        """The file's own values, wherever the page has changed nothing."""
        wanted: Table = {key: value for key, value in data.items() if isinstance(value, dict)}
        shown = _shown(data)
        for key, value in edited.items():
            if is_list_of_tables(value):
                wanted[key] = [_restored(entry, data.get(key, [])) for entry in value]
            elif value != [] or data.get(key) == []:
                wanted[key] = data[key] if key in shown and shown[key] == value else value
        for index, camera in enumerate(cameras := wanted.get("cameras", [])):
            before = {} if camera[ORIGIN] is None else data["cameras"][camera[ORIGIN]]
            if camera.get("url") and any(camera.get(key) != before.get(key) for key in ("url", "user")):
                cameras[index] = separated(camera, {other.get("password_env", "") for other in cameras}).camera
                address_in(self.path, cameras[index], ["any"])  # what is no address may hold a password
        return wanted

    def _read(self) -> tuple[str, Table, str]:
        """The text, its data and its revision. Keys that contradict one another are left for the page to mend."""
        try:
            raw = self.path.read_bytes() if self.path.exists() else b""
        except OSError as error:
            raise SiteplumeError(f"{self.path}: {(error.strerror or 'cannot be read').lower()}") from None
        data, decoded = load_toml(self.path) if raw else {}, decode(self.path, raw)
        if decoded.garbled:
            raise SiteplumeError(f"{self.path}: is in an unknown encoding, and would be garbled; save it as UTF-8")
        try:
            Site.model_validate(data | {"machines": data.get("machines") or [{"name": "any"}]})
        except ValidationError as failure:
            if any(error["loc"] for error in failure.errors()):
                validate(Site, data, self.path)
        return decoded.text, data, hashlib.sha256(raw).hexdigest()

    def _write(self, text: str) -> None:
        """Through a link, and with the old file's line ends, rights and owner."""
        real = self.path.resolve()
        with atomic(real) as scratch:
            scratch.touch()
            if is_old := real.exists():
                shutil.copymode(real, scratch)
                with suppress(OSError, AttributeError):
                    os.chown(scratch, real.stat().st_uid, real.stat().st_gid)
            scratch.write_text(text, "utf-8", newline="\r\n" if is_old and b"\r" in real.read_bytes() else "\n")


def _shown(data: Table) -> Table:
    """Plain tables are left out, since [alerts] holds a secret."""
    return {
        key: [_shown_entry(entry) | {ORIGIN: index} for index, entry in enumerate(value)]
        if is_list_of_tables(value)
        else _as_json(value)
        for key, value in data.items()
        if not isinstance(value, dict)
    }


def _shown_entry(entry: Table) -> Table:
    return {key: hidden(value) if key == "url" else _as_json(value) for key, value in entry.items()}


def _restored(entry: Table, old: list[Table]) -> Table:
    if (origin := entry.get(ORIGIN, -1)) not in range(len(old)):
        return entry | {ORIGIN: None}
    shown = _shown_entry(before := old[origin])
    return {key: before[key] if key in shown and shown[key] == value else value for key, value in entry.items()}


def _as_json(value: Any) -> Any:
    return json.loads(json.dumps(value, default=str))
