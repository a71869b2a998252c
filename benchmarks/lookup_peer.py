"""Writes the rows of `pclient lookup --format tsv` with ahocorasick-rs:  python lookup_peer.py PEPTIDES FASTA"""

import sys
from pathlib import Path

from ahocorasick_rs import AhoCorasick


def main(peptide_file: str, fasta: str) -> None:
    peptides = Path(peptide_file).read_text().split()
    automaton = AhoCorasick(peptides)
    for record in ("\n" + Path(fasta).read_text()).split("\n>")[1:]:
        header, _, lines = record.partition("\n")
        for number, start, end in automaton.find_matches_as_indexes(lines.replace("\n", ""), overlapping=True):
            peptide = peptides[number]
            sys.stdout.write(f"{peptide}\t{header.split(maxsplit=1)[0]}\t{start + 1}\t{end}\t{peptide}\t0\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
