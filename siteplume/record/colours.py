"""The colour of each activity, wherever it is shown."""

import zlib

# Okabe and Ito's palette, which stays distinct for colour-blind readers. Idling is the one warm, loud colour.
COLOURS = {
    "digging": "#0072b2",
    "swinging": "#56b4e9",
    "dumping": "#009e73",
    "hauling": "#8a63b8",
    "idling": "#e69f00",
    "parked": "#6b7280",
    "unobserved": "#d5d8dd",
}
OTHER_COLOURS = (
    "#d55e00",
    "#cc79a7",
    "#332288",
    "#117733",
    "#999933",
    "#882255",
    "#44aa99",
    "#aa4499",
    "#661100",
    "#6699cc",
)


def colour(activity: str) -> str:
    return COLOURS.get(activity) or OTHER_COLOURS[zlib.crc32(activity.encode()) % len(OTHER_COLOURS)]
