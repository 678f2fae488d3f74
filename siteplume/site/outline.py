"""The site's edge in a camera's picture. What stands outside it is somebody else's."""

from collections.abc import Sequence

from siteplume.numerics.boxes import Box

Outline = tuple[tuple[float, float], ...]  # its corners in order, in fractions of the picture


def parse_outline(corners: str | Sequence[Sequence[float]]) -> Outline:
    """From pairs of numbers, or the text `X,Y,X,Y,X,Y`."""
    import numpy as np

    from siteplume.numerics import planes

    try:
        if isinstance(corners, str):
            numbers = [float(number) for number in corners.split(",")]
            corners = list(zip(numbers[::2], numbers[1::2], strict=True))
        outline = tuple((float(x), float(y)) for x, y in corners)
    except (TypeError, ValueError):
        outline = ()
    is_in_picture = outline and all(0 <= number <= 1 for corner in outline for number in corner)
    if not is_in_picture or abs(planes.area(np.array(outline))) <= 1e-3:
        raise ValueError("give three or more corners in order around the site, each an x and a y from 0 to 1")
    return outline


def stands_within(box: Box, outline: Outline) -> bool:
    """By its wheels or tracks, since a truck on the road beyond rises above the fence."""
    import numpy as np

    from siteplume.numerics import planes

    return bool(planes.inside(np.array(outline), np.array([box.centre.real, box.y1 - 0.1 * (box.y1 - box.y0)])))
