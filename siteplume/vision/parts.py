"""What the renderer labels and the segmenter finds: an excavator's parts, other machines, and an excavator's pose."""

from enum import IntEnum

from siteplume.numerics.arrays import Array


class Part(IntEnum):
    OTHER = 0
    TRACKS = 1
    HOUSE = 2
    ARM = 3
    BUCKET = 4


class Label(IntEnum):
    """The segmenter's channels that follow the parts."""

    TRUCK = 5
    CHASSIS = 6  # of a loader, dozer, roller or any other machine
    TOOL = 7  # its lift arm and bucket, blade or boom
    BODY = 8  # an excavator's house and tracks, seen or hidden. The others add up to 1 without it


# Each is scaled to about ±1, and is the same in a mirror. Other machines have the height of their tool or bed.
POSE = ("height", "reach", "curl", "load", "towards", "elevation")
VEHICLE_POSE = ("speed", "growth", "height", "elevation", "is_truck", "is_loader")  # in its place in their crops


def belief(parts: Array) -> Array:
    """The probability that each cell of a [row, column, Part] map is any part of the machine."""
    return parts[..., Part.TRACKS] + parts[..., Part.HOUSE] + parts[..., Part.ARM] + parts[..., Part.BUCKET]
