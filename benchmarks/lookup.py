"""Look-up of tryptic peptides against ahocorasick-rs: whole commands that write the same rows.

python benchmarks/lookup.py --swissprot swissprot.fasta
"""

import random
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from harness import Results, argument_parser, built_database, daemon, fasta_records, timed

PEER = Path(__file__).with_name("lookup_peer.py")
SHORTEST, LONGEST = 7, 30


def tryptic_peptides(fasta: Path) -> Iterator[str]:
    """Digest entries in a random order: trypsin cuts after K or R, unless P follows."""
    records = fasta_records(fasta)
    random.Random(0).shuffle(records)
    for record in records:
        residues = "".join(record.splitlines()[1:]).upper()
        yield from (piece for piece in re.split(r"(?<=[KR])(?!P)", residues) if SHORTEST <= len(piece) <= LONGEST)


def write_peptides(fasta: Path, count: int, path: Path) -> int:
    distinct: dict[str, None] = {}
    for peptide in tryptic_peptides(fasta):
        distinct[peptide] = None
        if len(distinct) == count:
            break
    peptides = list(distinct)
    random.Random(1).shuffle(peptides)
    path.write_text("\n".join(peptides) + "\n")
    return len(peptides)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--peptides", type=int, default=100_000, metavar="N", help="how many to look up [100000]")
    arguments = parser.parse_args()
    if not arguments.swissprot:
        parser.error("--swissprot is needed")
    database = built_database(arguments.swissprot, arguments.work)
    peptides, theirs, served, local = (
        arguments.work / f"lookup-{name}" for name in ("peptides.txt", "peer.tsv", "server.tsv", "local.tsv")
    )
    count = write_peptides(arguments.swissprot, arguments.peptides, peptides)

    peer = timed([sys.executable, PEER, peptides, arguments.swissprot], theirs)
    command = ["pclient", "lookup", "--file", peptides, "--format", "tsv"]
    in_process = timed([*command, "--db", database], local, repeats=3)
    with daemon(database, workers=arguments.workers) as server:
        remote = timed([*command, "--server", server.address], served, repeats=3)
    rows = served.read_text().splitlines()
    same = served.read_bytes() == local.read_bytes() and sorted(rows) == sorted(theirs.read_text().splitlines())

    results, section = Results(arguments), f"Look-up of {count:,} tryptic peptides"
    results.add(section, "matches", len(rows))
    results.add(section, "the same matches as ahocorasick-rs", same, at_least=1)
    results.add(section, "ahocorasick-rs", peer.seconds, "s")
    for name, timing in (("pclient lookup --server", remote), ("pclient lookup --db", in_process)):
        results.add(section, name, timing.seconds, "s")
        results.add(section, f"{name}, speed against ahocorasick-rs", peer.seconds / timing.seconds, "×", at_least=5)


if __name__ == "__main__":
    main()
