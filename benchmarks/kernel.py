"""The Smith-Waterman kernel on one core, beside a bare inner loop and pyopal.

python benchmarks/kernel.py --swissprot swissprot.fasta --ceiling sw_ceiling.cpp
"""

import sys
from pathlib import Path

from harness import Results, argument_parser, fasta_records, median_seconds, output_of, timed

QUERY_LENGTH = 360
TARGETS = 64 * 400
REPEATS = 7


def _inputs(fasta: Path) -> tuple[str, list[str]]:
    """A run of targets of typical length, as a stretch of a segment's blocks has them."""
    sequences = sorted(("".join(record.split("\n")[1:]) for record in fasta_records(fasta)), key=len)
    sequences = [sequence for sequence in sequences if not set(sequence) & set("JOU")]
    first = next(place for place, sequence in enumerate(sequences) if len(sequence) >= QUERY_LENGTH)
    return sequences[first], sequences[first : first + TARGETS]


def _gcups(fasta: Path, kernel: str) -> float:
    query, targets = _inputs(fasta)
    cells = len(query) * sum(map(len, targets)) / 1e9
    if kernel == "pyopal":
        import pyopal

        aligner, database = pyopal.Aligner("BLOSUM62", gap_open=12, gap_extend=1), pyopal.Database(targets)
        return cells / median_seconds(lambda: aligner.align(query, database, algorithm="sw"), REPEATS)

    from pseqdb.align import _kernels
    from pseqdb.align.aligner import NOT_CANCELLED
    from pseqdb.align.alphabet import encode
    from pseqdb.align.profile import Profile
    from pseqdb.align.targets import Targets

    scores, gap_costs, _ = Profile.from_sequence(query).integers
    if kernel == "varied":
        gap_costs[::3, 0] += 2
        gap_costs[::5, 1] += 1
    blocks = _kernels.transpose_blocks(*Targets.of([encode(target) for target in targets]))
    precision = _kernels.Precision.BOUND_8 if kernel == "bound" else _kernels.Precision.EXACT_8
    return cells / median_seconds(
        lambda: _kernels.scan_blocks(scores, gap_costs, *blocks, precision, NOT_CANCELLED), REPEATS
    )


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--ceiling", type=Path, metavar="CPP", help="a bare AVX-512 loop that prints its GCUPS")
    parser.add_argument("--one", help="print one kernel's GCUPS, on the instruction set in use")
    arguments = parser.parse_args()
    if arguments.one:
        print(_gcups(arguments.swissprot, arguments.one))
        return

    results = Results(arguments)
    arguments.work.mkdir(parents=True, exist_ok=True)

    def measure(name: str, kernel: str, simd: str = "") -> float:
        printed = arguments.work / "gcups.txt"
        command = [sys.executable, __file__, "--swissprot", arguments.swissprot, "--one", kernel]
        timed(command, printed, environment={"PSEQDB_SIMD": simd})
        results.add("kernel", name, speed := float(printed.read_text()), "GCUPS")
        return speed

    exact = measure("exact", "exact")
    varied = measure("exact, position-specific gap costs", "varied")
    measure("upper bound, as the scan of a large database uses", "bound")
    if arguments.ceiling:
        binary = (arguments.work / "ceiling").resolve()
        timed(["g++", "-O3", "-march=native", "-std=c++17", arguments.ceiling, "-o", binary])
        ceiling = sorted(float(output_of([binary]).split()[0]) for _ in range(REPEATS))[REPEATS // 2]
        results.add("kernel", "bare loop", ceiling, "GCUPS")
        results.add("kernel", "exact / bare loop", exact / ceiling, at_least=0.85)
        results.add("kernel", "position-specific / bare loop", varied / ceiling, at_least=0.85)
    results.add(
        "kernel", "AVX2 / pyopal", measure("exact, AVX2", "exact", "avx2") / measure("pyopal", "pyopal"), at_least=1
    )


if __name__ == "__main__":
    main()
