"""What the cameras saw at a past moment, for the dashboard."""

from typing import Any

from siteplume.files.clock import local
from siteplume.live.snapshots import EVERY_S, WHOLE_VIEW
from siteplume.record import database
from siteplume.site.site_file import Site

NEAR_S = 5 * EVERY_S
SHOWN = 3  # for each camera


def moment(site: Site, time_s: float, machine: str | None, camera: str | None) -> dict[str, Any]:
    """Of one machine's cameras, or one camera, or all. A name that has left the site file stands for all."""
    zone = site.parking.zone
    machines = [m for m in site.machines if m.name == machine or camera in m.camera] or site.machines
    cameras = [c.name for c in site.cameras if any(c.name in m.camera for m in machines) and camera in (None, c.name)]
    with database.reading(site.store_path) as store:
        fleets = [m.name for m in machines if m.fleet]
        members = [name for name, entry in store.machines().items() if entry.latest.fleet in fleets] if fleets else []
        activities: dict[str, str] = {}
        for name in [*(m.name for m in machines if not m.fleet), *members]:
            activity = next(row[2] for rows in store.rows(name, time_s, time_s + 1) for row in rows)
            activities |= {} if name in members and activity == "unobserved" else {name: activity}
    owners = [WHOLE_VIEW, *activities]
    pictures = [
        {"jpeg": picture.jpeg, "camera": name, "time": local(picture.time_s, zone), "after_s": picture.time_s - time_s}
        for name in cameras * site.pictures
        for picture in site.picture_store.nearest(owners, name, time_s, NEAR_S, SHOWN)
    ]
    steps = {"earlier_s": time_s - EVERY_S, "later_s": time_s + EVERY_S}
    facts = {"time": local(time_s, zone), "activities": activities, "are_kept": site.pictures, "near_s": NEAR_S}
    return facts | steps | {"pictures": pictures}
