"""The setup page's server. Passwords stay in its memory."""

import os
import threading
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

from siteplume.emissions_bridge import measured, nonroad
from siteplume.emissions_bridge.fuel_keys import FuelKeys
from siteplume.emissions_bridge.sources import ENGINE_KEYS
from siteplume.files.schema import Strict, from_arguments
from siteplume.live.address import address_in, parts_of
from siteplume.numerics.threads import one_thread
from siteplume.reports import style
from siteplume.setup.draft import Draft
from siteplume.setup.grounding import Grounding
from siteplume.setup.looking import looked
from siteplume.setup.passwords import HIDDEN, hidden, separated
from siteplume.setup.rewriting import ORIGIN
from siteplume.site.kinds import Kind
from siteplume.site.site_file import Camera, Machine, Site
from siteplume.web.local import Document, LocalServer, Request

USUAL_TYPES = {Kind.EXCAVATOR: "excavator", Kind.LOADER: "rubber_tire_loader", Kind.TRUCK: "off_highway_truck"}


class _Sent(Strict):
    """The page's whole draft, and which of its cameras or machines is asked about."""

    site: dict[str, Any]
    revision: str = ""
    index: int = 0
    password: str = ""
    look: str = ""  # which picture the page shows
    is_confirmed: bool = False  # that the ground points are right in it

    def entry(self, name: str) -> dict[str, Any]:
        if not 0 <= self.index < len(entries := self.site.get(name, ())):
            raise ValueError(f"there is no such entry in {name}")
        return entries[self.index]


class SetupServer(LocalServer):
    def __init__(self, port: int, draft: Draft) -> None:
        super().__init__(port, Path(__file__).with_name("static"))
        self._draft, self._looking = draft, threading.Lock()
        self._passwords: dict[tuple[str, str | None], list[str]] = {}  # by host and user
        self._grounding = Grounding(draft.path)
        self.gets = {"site": self._state}
        self.posts = {"site": self._save, "look": self._look, "rates": self._rates, "ground": self._ground}

    def _state(self, _: Request) -> Document:
        site, revision = self._draft.load()
        choices = {
            "catalog": {key: f"{r['model']}, {r['hp']} hp, {r['year']}" for key, r in measured.catalogue().items()},
            "types": {name: name.replace("_", " ") for name in nonroad.types()},
            "usualTypes": USUAL_TYPES,
            "engineKeys": ENGINE_KEYS,
            "zones": sorted(available_timezones() - {"localtime", "Factory"}),  # which name no place
        }
        file = str(self._draft.path)
        return {"token": self.token, "file": file, "site": site, "revision": revision, "choices": choices}

    def _save(self, request: Request) -> Document:
        sent = from_arguments(_Sent, request.body())
        site = self._draft.save(sent.site, sent.revision)
        self._grounding.save(site)
        return self._state(request) | {"steps": _steps(site)}

    def _look(self, request: Request) -> Document:
        """Answers with the camera's keys too, less any password that was typed into its address."""
        sent = from_arguments(_Sent, request.body())
        typed = sent.entry("cameras")
        own = self._draft.original(typed)
        keys, passwords = separated(own, {camera.get("password_env", "") for camera in sent.site["cameras"]})
        is_as_saved = own.get("url") != typed.get("url")
        place = (parts.host if (parts := parts_of(keys.get("url", ""))) else "", keys.get("user"))
        passwords = [sent.password] * bool(sent.password) or passwords or self._passwords.get(place, [])
        if keys.get("password_env", "") in os.environ and (is_as_saved or not passwords) and not sent.password:
            passwords = [os.environ[keys["password_env"]]]
        self._passwords[place] = passwords
        address = address_in(self._draft.path, keys, passwords or [""])
        with self._looking, one_thread():
            found = looked(from_arguments(Camera, _bare(keys) | {"ground": ()}), address, self._grounding.note)
        return found | {"camera": typed if is_as_saved else keys}

    def _ground(self, request: Request) -> Document:
        sent = from_arguments(_Sent, request.body())
        camera = from_arguments(Camera, {key: sent.entry("cameras").get(key) for key in ("name", "ground")})
        return self._grounding.verdict(camera, sent.look, sent.is_confirmed)

    def _rates(self, request: Request) -> Document:
        sent = from_arguments(_Sent, request.body())
        machine = from_arguments(Machine, _bare(sent.entry("machines")) | {"name": "any"})
        machine.inherit(from_arguments(FuelKeys, {key: sent.site.get(key) for key in FuelKeys.model_fields}))
        rates = machine.target(self._draft.path.parent, None).rates
        hour = rates.per_hour()["average"]
        amounts = (f"{style.NAMES[q]} {style.amount(hour[q], q)}" for q in ("fuel_l", "co2_g", "nox_g"))
        text = f"An average hour: {', '.join(amounts)}. Source: {rates.source}."
        return {"text": text, "warnings": list(rates.warnings)}


def _bare(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if key != ORIGIN}


def _steps(site: Site) -> list[str]:
    """What is left to do before monitoring."""
    steps = []
    for camera in site.cameras:
        url = camera.url.get_secret_value() if camera.url else ""
        if camera.password_env:
            steps.append(f"Put the password of {camera.name} in the environment variable {camera.password_env}.")
        elif HIDDEN in hidden(url):
            steps.append(f"The address of {camera.name} already held its password. Type it again to take that out.")
        if not site.seen_by(camera.name):
            steps.append(f"Give the camera {camera.name} a machine, or remove it.")
    if not any(camera.url and "://" in camera.url.get_secret_value() for camera in site.cameras):
        return [*steps, f"Count recordings with: siteplume analyze FOLDER --site {site.path}"]
    return [*steps, f"Start the monitor, or start it again: siteplume monitor {site.path}"]
