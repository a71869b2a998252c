"""Plots for judging a hit. Each gives a matplotlib Figure, which `save_plot` writes. They need pseqdb[plot]."""

from importlib.util import find_spec

from pseqdb.common.errors import PseqdbError

if not find_spec("matplotlib"):
    raise PseqdbError("plots need matplotlib; install it with: pip install 'pseqdb[plot]'")

from pseqdb.client.plots.conservation import plot_conservation
from pseqdb.client.plots.dots import plot_dots
from pseqdb.client.plots.figures import save_plot
from pseqdb.client.plots.logo import plot_logo
from pseqdb.client.plots.repeats import plot_repeats
from pseqdb.client.plots.scores import plot_scores
from pseqdb.client.plots.tree import plot_tree

__all__ = ["plot_conservation", "plot_dots", "plot_logo", "plot_repeats", "plot_scores", "plot_tree", "save_plot"]
