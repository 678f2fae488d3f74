"""Print the tables of docs/map.md: `python benchmarks/positions.py SHARED WORK [SECTION...]`.

SHARED holds `footage/`. WORK keeps the rendered sites between runs.
"""

import tempfile
from collections import defaultdict
from pathlib import Path

import cv2
import numpy as np
from fleet import LEAST_VISIBLE, SEEDS, SITE_S, found_at
from measuring import run_sections, table

from siteplume import analyze
from siteplume.analysis.landmarks import Landmarks
from siteplume.bundled.rendering import on_all_cores, rendered_sites
from siteplume.datasets.scenes.site import SCORED_SITE
from siteplume.numerics.planes import mapped
from siteplume.record import places
from siteplume.site.kinds import Kind
from siteplume.video.reader import Video

NEAR_M = (25, 35)  # from the camera: what is scored as 30 m
TRAVELLED_M = 20.0  # at the least, for a machine's distance to be scored alone


def compared(result, truth):
    """For each true machine: its kind, its range and error at each second, and the true and found distances."""
    for machine in (m for m in truth.machines if m.kind and not m.is_traffic):
        rows, last, true_m, found_m = [], None, 0.0, 0.0
        for tick in range(0, len(machine.boxes), round(truth.fps)):
            time_s, true, now = tick / truth.fps + 0.01, machine.places_m[tick], None
            is_shown = machine.visible[tick] >= LEAST_VISIBLE or machine.kind is Kind.EXCAVATOR
            is_in_view = machine.timeline.at(time_s) != "unobserved"
            if is_in_view and (found := found_at(result, time_s, machine.boxes[tick])[0]):
                position = places.at(found._places, np.array([time_s]))[0]
                if is_shown:
                    rows.append((np.linalg.norm(np.subtract([*true, 0], truth.camera_m)), np.hypot(*(position - true))))
                now = (found, np.array(true), position) if np.isfinite(position).all() else None
            if now and last and now[0] is last[0]:
                true_m, found_m = true_m + np.hypot(*(now[1] - last[1])), found_m + np.hypot(*(now[2] - last[2]))
            last = now
        yield machine.kind, rows, true_m, found_m


def scored(site):
    video, truth = site
    with tempfile.TemporaryDirectory() as folder:
        camera = f'cameras = [{{ name = "a", ground = {list(map(list, truth.ground))} }}]'
        (path := Path(folder, "site.toml")).write_text(f'{camera}\nmachines = [{{ name = "Trucks", fleet = true }}]')
        return list(compared(analyze(video, site=path, all_machines=True), truth))


def print_tables(machines):
    kinds = defaultdict(list)
    for machine in sorted(machines, key=lambda machine: list(Kind).index(machine[0])):
        kinds[machine[0].value].append(machine)
    kinds["all"] = machines

    def errors(errors_m):
        known = errors_m[np.isfinite(errors_m)]
        return len(known), *(f"{np.percentile(known, rank):.1f} m" if len(known) else "" for rank in (50, 90))

    def positions(own):
        range_m, errors_m = np.reshape([row for _, rows, *_ in own for row in rows], (-1, 2)).T
        is_near = (range_m >= NEAR_M[0]) & (range_m <= NEAR_M[1])
        return *errors(errors_m[is_near]), *errors(errors_m), float(np.isfinite(errors_m).mean())

    def distances(own):
        true_m, found_m = np.array([machine[2:] for machine in own]).T
        misses = np.abs(found_m / true_m.clip(1) - 1)[true_m >= TRAVELLED_M]
        each = (float(np.percentile(misses, rank)) if len(misses) else "" for rank in (50, 90))
        return f"{true_m.sum():.0f} m", f"{found_m.sum():.0f} m", len(misses), *each

    spread = "Median", "90th percentile"
    header = "Kind", "Seconds at 25 to 35 m", *spread, "Seconds at any range", *spread, "Followed time with a position"
    table(header, ((kind, *positions(own)) for kind, own in kinds.items()))
    header = "Kind", "Truly travelled", "Found", f"Machines that went {TRAVELLED_M:g} m", "Median error", spread[1]
    table(header, ((kind, *distances(own)) for kind, own in kinds.items()))


def rendered(shared, work):
    sites = on_all_cores("Scoring", scored, rendered_sites(work, SEEDS, SITE_S, SCORED_SITE))
    print_tables([machine for site in sites for machine in site])


def landmarks(shared, work):
    """Real pictures, each against itself dimmed and turned by a known amount, and against all the others."""
    firsts = [next(Video(path).frames(1)).picture for path in sorted(shared.glob("footage/*.mp4"))]
    known = [(picture, own) for picture in firsts if (own := Landmarks.of(picture))]

    def missed(picture, own, share):
        size, points = np.array(picture.shape[1::-1]), np.array([[0.3, 0.5], [0.7, 0.5], [0.5, 0.8]])
        turn = np.vstack([cv2.getRotationMatrix2D(size / 2, 10 * share, 1), [0, 0, 1]])
        turn[0, 2] += share * size[0]
        later = Landmarks.of((220 * (cv2.warpAffine(picture, turn[:2], size) / 255) ** 1.6).astype(np.uint8))
        motion = own.motion_to(later) if later else None
        return np.nan if motion is None else np.abs(mapped(motion, points) * size - mapped(turn, points * size)).max()

    def row(share):
        misses_px = np.array([missed(*each, share) for each in known])
        return share, f"{np.isfinite(misses_px).sum()} of {len(known)}", f"{np.nanmax(misses_px):.1f} px"

    table(("Turned by", "Matched", "Largest error"), map(row, (0.0, 0.01, 0.05, 0.3)))
    mistaken = [a.motion_to(b) is not None for _, a in known for _, b in known if a is not b]
    print(f"\nPictures of different scenes taken for one: {sum(mistaken)} of {len(mistaken)}")


if __name__ == "__main__":
    run_sections(__doc__, rendered, landmarks)
