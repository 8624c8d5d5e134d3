"""Names beside the points of a scatter plot."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

from factorgrid.report._style import GREY
from factorgrid.report._text import text_width, wrap

SIZE = 7  # points
_MARKER, _HEIGHT = 4.0, 9.0  # the radius of a point and the height of a name, in points


def name_points(ax: Axes, points: np.ndarray, names: Sequence[object]) -> None:
    """Name each point on a side where the name covers nothing; a crowded point goes unnamed.

    The figure must be complete, since its layout decides what has room.
    """
    figure: Any = ax.get_figure(root=True)
    figure.get_layout_engine().execute(figure)
    to_points = 72 / figure.dpi
    centres = ax.transData.transform(points) * to_points
    frame = Bbox(ax.bbox.get_points() * to_points)
    taken = [Bbox([centre - _MARKER, centre + _MARKER]) for centre in centres]
    for point, centre, name in zip(points, centres, names, strict=True):
        label = wrap(name, 1.0, lines=1, size=SIZE)
        width = 72 * text_width(label, SIZE) + 2
        across, up = _MARKER + 0.5 + width / 2, _MARKER + 0.5 + _HEIGHT / 2
        corners = product((across - 2, 2 - across), (up, -up))
        for shift in ((across, 0), (-across, 0), (0, up), (0, -up), *corners):
            x, y = centre + shift
            box = Bbox.from_bounds(x - width / 2, y - _HEIGHT / 2, width, _HEIGHT)
            if (
                frame.contains(*box.p0)
                and frame.contains(*box.p1)
                and not box.count_overlaps(taken)
            ):
                look: dict[str, Any] = {"ha": "center", "va": "center_baseline", "color": GREY}
                ax.annotate(label, point, shift, "data", "offset points", size=SIZE, **look)
                taken.append(box)
                break
