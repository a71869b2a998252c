"""Letters as outlines: thousands of them draw far faster as one shape than as text."""

from collections.abc import Iterable
from functools import cache

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.textpath import TextPath

from pseqdb.client.plots.figures import DRAWING

# A letter, and the left, bottom, width and height of its box.
Placed = tuple[str, float, float, float, float]


@cache
def _outline(letter: str) -> Path:
    """Filling the unit square. A fixed-width font has an I that is no mere bar."""
    with DRAWING:
        path = TextPath((0, 0), letter, size=1, prop=FontProperties(family="DejaVu Sans Mono", weight="bold"))
    vertices, box = np.array(path.vertices), path.get_extents()
    return Path((vertices - box.p0) / box.size, path.codes)


def draw_letters(axes: Axes, letters: Iterable[Placed], colour: str) -> None:
    paths = [
        Path(np.asarray(_outline(letter).vertices) * (width, height) + (left, bottom), _outline(letter).codes)
        for letter, left, bottom, width, height in letters
    ]
    if paths:
        # add_patch would measure every curve.
        axes.add_artist(PathPatch(Path.make_compound_path(*paths), facecolor=colour, linewidth=0))
