"""Draws speed against recall from the results of benchmarks/search.py (sections flash, blast, fasta and levels)."""

import argparse
import json
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

# From the colour-blind-safe palette of Okabe and Ito (2008).
OURS, PEERS = "#0072B2", "#D55E00"
RECALL = ": recall of blastp"


def read_points(path: Path) -> dict[str, tuple[float, float]]:
    """Each program's seconds and recall."""
    points = {}
    for section, figures in json.loads(path.read_text()).items():
        if section.startswith("search: "):
            for label in [name.removesuffix(RECALL) for name in figures if name.endswith(RECALL)]:
                points[label] = figures[f"{label}: time"]["value"], figures[label + RECALL]["value"]
    return points


def draw(points: dict[str, tuple[float, float]]) -> Figure:
    figure = Figure(figsize=(7.5, 4.4), layout="constrained")
    axes = figure.subplots()
    places = {label: (points["blastp"][0] / seconds, recall) for label, (seconds, recall) in points.items()}
    levels = sorted(place for label, place in places.items() if label.startswith("pseqdb flash"))
    axes.plot([x for x, _ in levels], [y for _, y in levels], color=OURS, linewidth=1, alpha=0.5)
    for ours, colour, marker, name in ((True, OURS, "o", "pseqdb"), (False, PEERS, "s", "peers")):
        group = sorted((place, label) for label, place in places.items() if label.startswith("pseqdb") == ours)
        axes.scatter([x for (x, _), _ in group], [y for (_, y), _ in group], color=colour, marker=marker, label=name)
        for number, (place, label) in enumerate(group):
            text = label.removeprefix("pseqdb ").replace(" --sensitivity", ",")
            above = number % 2 == 1 if ours else label == "blastp"  # neighbours alternate, so that labels stay apart
            offset = (0, 7 if above else -14)
            axes.annotate(text, place, offset, textcoords="offset points", ha="center", color=colour, fontsize=9)
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}×"))
    axes.set(xlabel="speed, relative to blastp", ylabel="share of blastp's hits found (E ≤ 1e-5)")
    axes.margins(0.1, 0.12)
    axes.set_yticks([tick for tick in axes.get_yticks() if axes.get_ylim()[0] <= tick <= 1.00001])
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="the JSON file")
    parser.add_argument("-o", "--output", type=Path, required=True, help="a PNG, SVG or PDF file")
    arguments = parser.parse_args()
    points = read_points(arguments.results)
    if "blastp" not in points:
        parser.error(f"{arguments.results} has no batch of blastp; run the flash section of benchmarks/search.py")
    draw(points).savefig(arguments.output, dpi=150)


if __name__ == "__main__":
    main()
