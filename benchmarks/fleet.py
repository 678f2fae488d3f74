"""Print the tables of docs/accuracy.md for whole fleets: `python benchmarks/fleet.py SHARED WORK [SECTION...]`.

SHARED holds `footage/`. WORK keeps the rendered sites between runs.
"""

from collections import Counter, defaultdict

from measuring import run_sections, table

from siteplume import analyze
from siteplume.bundled.rendering import on_all_cores, rendered_sites
from siteplume.datasets.scenes.site import SCORED_SITE
from siteplume.numerics.spans import shared as in_both
from siteplume.numerics.spans import total_s
from siteplume.numerics.trails import box_at
from siteplume.site.kinds import Kind, typical_rates
from siteplume.timeline import WORKING

SEEDS, SITE_S = range(20_000, 20_010), 150
LEAST_VISIBLE = 0.5  # of a machine, for a moment of it to be scored
SHORTEST_VISIT_S = 10.0
CLIPS = ("mine-loading", "dozer", "from-above", "loader-and-truck")


def real(shared, work):
    def rows(clip):
        result = analyze(shared / f"footage/{clip}.mp4", all_machines=True)
        for machine in result.machines:
            seconds = ", ".join(f"{a} {s:.1f} s" for a, s in machine.seconds.items() if s)
            notes = [f"{cause} {s:.1f} s" for cause, s in machine.idling_by_cause_s.items() if s]
            notes += [f"{visit.buckets} buckets" for visit in result.visits if visit.machine == machine.name]
            yield f"`{clip}.mp4`", machine.kind, seconds, ", ".join(notes)

    table(("Video", "Kind", "Found", "Causes and buckets"), (row for clip in CLIPS for row in rows(clip)))


def found_at(result, time_s, box):
    """The machine of the result that is on a true one, and its activity."""
    seen = [(m, m.timeline.at(time_s)) for m in result.machines]
    overlaps = [(box_at(m._evidence.trail, time_s).overlap(box), m, a) for m, a in seen if a != "unobserved"]
    overlap, machine, activity = max(overlaps, key=lambda each: each[0], default=(0, None, None))
    return (machine, activity) if overlap > 0.25 else (None, None)


def scored(site):
    video, truth = site
    result, counts, true_g = analyze(video, all_machines=True), defaultdict(Counter), 0.0
    for machine in (m for m in truth.machines if m.kind and not m.is_traffic):
        seconds, timeline = Counter(), machine.timeline
        for tick, (box, visible) in enumerate(zip(machine.boxes, machine.visible, strict=True)):
            time_s = (tick + 0.5) / truth.fps
            if (true := timeline.at(time_s)) == "unobserved":
                continue
            seconds[true] += 1 / truth.fps
            if visible >= LEAST_VISIBLE or machine.kind is Kind.EXCAVATOR:
                found, activity = found_at(result, time_s, box)
                counts[machine.kind].update(
                    frames=1,
                    followed=bool(found),
                    kind=bool(found) and found.kind == machine.kind,
                    state=bool(found) and (activity in WORKING) == (true in WORKING),
                    activity=activity == true,
                )
        true_g += typical_rates(machine.kind).emitted(seconds)["co2_g"]
    counts["site"].update(true_g=true_g, found_g=result.totals["co2_g"], **visits(result, truth))
    return dict(counts)


def visits(result, truth):
    """A visit is found by one that shares over half of their time together."""
    counts, free = Counter(), [v for v in result.visits if v.departure_s - v.arrival_s >= SHORTEST_VISIT_S / 2]
    for visit in (v for m in truth.machines if not m.is_traffic for v in m.visits):
        span = visit.arrival_s or 0.0, visit.departure_s or truth.duration_s

        def agreement(found, span=span):
            both_s = total_s(in_both([span], [(found.arrival_s, found.departure_s)]))
            return both_s / (total_s([span]) + found.departure_s - found.arrival_s - both_s)

        best = max(free, key=agreement, default=None)
        if is_found := best is not None and agreement(best) > 0.5:
            free.remove(best)
        if total_s([span]) >= SHORTEST_VISIT_S:
            counts.update(visits=1, found=is_found, buckets=is_found and best.buckets == visit.buckets)
    return {**counts, "false": len(free)}


def rendered(shared, work):
    sites, counts = (
        on_all_cores("Scoring", scored, rendered_sites(work, SEEDS, SITE_S, SCORED_SITE)),
        defaultdict(Counter),
    )
    for site in sites:
        for name, each in site.items():
            counts[name].update(each)
    rows = (
        (kind.value, *(c[name] / c["frames"] for name in ("followed", "state", "activity")), c["kind"] / c["followed"])
        for kind in Kind
        if (c := counts[kind])
    )
    table(("Kind", "Followed", "Idling or working", "Activity", "Right kind, where followed"), rows)
    c, ratios = counts["site"], sorted(site["site"]["found_g"] / site["site"]["true_g"] for site in sites)
    visited = f"{c['found']} of {c['visits']}", c["false"], f"{c['buckets']} of {c['found']}"
    table(
        ("Visits found", "Others reported", "Right number of buckets", "CO2 ÷ true, all sites", "each site"),
        [(*visited, c["found_g"] / c["true_g"], f"{ratios[0]:.0%} to {ratios[-1]:.0%}")],
    )


if __name__ == "__main__":
    run_sections(__doc__, real, rendered)
