"""Time and memory to build a profile from 10,000 rows of 300 columns, by every method and by hmmbuild."""

import tempfile
from pathlib import Path

import numpy as np
from harness import Results, argument_parser, timed

from pseqdb.align.alphabet import AMINO_ACIDS, BACKGROUND

METHODS = (
    ("gribskov",),
    ("thompson",),
    ("thompson", "--weighting", "altschul"),
    ("psic",),
)


def write_family(path: Path, rows: int, columns: int) -> None:
    """Each row is a mutated copy of an earlier one. Columns change at different rates, and gaps come and go."""
    random = np.random.default_rng(0)
    letters = np.frombuffer(AMINO_ACIDS.encode(), np.uint8)
    rates = random.gamma(1.5, 0.05, columns)
    family = [random.choice(letters, columns, p=BACKGROUND)]
    while len(family) < rows:
        parent = family[random.integers(len(family))]
        row = np.where(random.random(columns) < rates, random.choice(letters, columns, p=BACKGROUND), parent)
        start = random.integers(columns)
        row[start : start + random.integers(5)] = ord("-")
        family.append(row)
    path.write_text("".join(f">row{number}\n{row.tobytes().decode()}\n" for number, row in enumerate(family)))


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--rows", type=int, default=10_000)
    parser.add_argument("--columns", type=int, default=300)
    arguments = parser.parse_args()
    results, section = Results(arguments), f"Building from {arguments.rows:,} rows of {arguments.columns} columns"
    with tempfile.TemporaryDirectory() as folder:
        family = Path(folder) / "family.afa"
        write_family(family, arguments.rows, arguments.columns)
        hmmbuild = ["hmmbuild", "--cpu", arguments.workers, "--amino", "--informat", "afa", f"{family}.hmm", family]
        theirs, ours = timed(hmmbuild, repeats=5), timed(["pclient", "profile", family], repeats=5)
        results.add(section, "hmmbuild", theirs.seconds, "s")
        results.add(section, "default", ours.seconds, "s")
        results.add(section, "default ÷ hmmbuild", ours.seconds / theirs.seconds, at_most=1)
        results.add(section, "default, memory", ours.peak_mb, "MB", at_most=2000)
        for method in METHODS:
            timing = timed(["pclient", "profile", family, "--method", *method])
            results.add(section, " ".join(method), timing.seconds, "s", at_most=60)
            results.add(section, f"{' '.join(method)}, memory", timing.peak_mb, "MB", at_most=2000)


if __name__ == "__main__":
    main()
