"""Where a camera is and how to log in, kept apart so that the password is never shown."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

from siteplume.errors import SiteplumeError
from siteplume.site.site_file import Camera, Site
from siteplume.video.reader import Video

PLACEHOLDER = "{password}"  # for a camera that takes its password after the host
# The last @ ends the password, which may hold any character, escaped or not.
_URL = re.compile(
    r"(?P<scheme>(?:rtsp|http)s?://)(?:(?P<user>[^:/]*)(?::(?P<password>.*))?@)?"
    r"(?P<host>(?:[\w.-]+|\[[\da-f:]+])(?::\d{1,5})?)(?P<rest>[/?][^@]*)?",
    re.IGNORECASE,
)
# Here the host is plain, and an @ further on would be taken for the end of a password.
_AT_IN_PATH = re.compile(r"\w+://(?:[^/]*@)?\d+(?:\.\d+){3}(?::\d+)?/.*@")


@dataclass(frozen=True)
class Address:
    shown: str  # the host alone: some cameras take their password in the path
    urls: tuple[str, ...] = field(default=(), repr=False)  # to try in turn while the camera refuses the login
    transport: str = "tcp"
    file: Path | None = None  # played in a loop, in place of a camera

    @property
    def is_http(self) -> bool:
        return any(url.startswith("http") for url in self.urls)

    @property
    def is_rtsp(self) -> bool:
        return any(url.startswith("rtsp") for url in self.urls)


class Parts(NamedTuple):
    """Of a URL, as typed."""

    scheme: str
    user: str
    password: str
    host: str
    rest: str


def parts_of(url: str) -> Parts | None:
    found = _URL.fullmatch(url.strip())
    return Parts(**found.groupdict("")) if found and not _AT_IN_PATH.match(url.strip()) else None


def address_of(site: Site, camera: Camera) -> Address:
    return address_in(site.path, camera.model_dump() | {"url": camera.url.get_secret_value() if camera.url else ""})


def address_in(site: Path, camera: Mapping[str, Any], passwords: Sequence[str] = ()) -> Address:
    """From a camera's keys. `passwords` stand in for the one that those give."""

    def fault(problem: str) -> SiteplumeError:
        return SiteplumeError(f"{site}: camera {camera.get('name')!r}: {problem}")

    text, variable = camera.get("url", "").strip(), camera.get("password_env")
    if text and "://" not in text and os.path.isfile(file := site.parent / text):  # noqa: PTH113 (never raises)
        return Address(Video(file).path.name, file=file)
    if not (parts := parts_of(text)):
        if text and "://" not in text:
            raise fault("needs a url such as rtsp://192.0.2.7:554/stream, or a video's path from this file's folder")
        raise fault("needs a url such as rtsp://192.0.2.7:554/stream or http://…; write an @ in its path as %40")
    user = camera.get("user") or unquote(parts.user)
    if variable and not passwords:
        if variable not in os.environ:
            raise fault("the environment variable that password_env names is not set")
        if not user and PLACEHOLDER not in parts.rest:
            raise fault("has a password_env but no user")
        passwords = [os.environ[variable]]
    urls = []
    for password in passwords or (unquote(parts.password), parts.password):  # "%41" may be an escape, or not
        secret = quote(password, safe="", errors="replace")
        login = f"{quote(user, safe='')}:{secret}@" if user else ""
        urls.append(f"{parts.scheme.lower()}{login}{parts.host}{parts.rest.replace(PLACEHOLDER, secret)}")
    return Address(parts.host, tuple(dict.fromkeys(urls)), camera.get("transport", "tcp"))
