#!/usr/bin/env python3
"""Checks that each file under a folder gives the residues that Biopython or PyHMMER gives.

    .venv/bin/python scripts/check_formats.py FOLDER

The peers are not told the format: every one of their parsers is tried, and a file passes if one of them agrees on
every row. An alignment must agree column by column (A2M and A3M: in residues and in match columns).
"""

import argparse
import gzip
import io
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from Bio import Align, AlignIO, SeqIO
from pyhmmer.easel import MSAFile, SequenceFile

from pseqdb.client.queries import read_queries
from pseqdb.common.errors import InputError
from pseqdb.common.records import AlignmentText, SequenceRecord
from pseqdb.profiles.alignment_files import parse_alignment

Parser = Callable[[bytes], list[str]]


def _seqio(format: str, data: bytes) -> list[str]:
    return [str(record.seq) for record in SeqIO.parse(io.StringIO(data.decode("latin-1")), format)]


def _alignio(format: str, data: bytes) -> list[str]:
    return [str(row.seq) for each in AlignIO.parse(io.StringIO(data.decode("latin-1")), format) for row in each]


def _align(format: str, data: bytes) -> list[str]:
    return [row for each in Align.parse(io.StringIO(data.decode("latin-1")), format) for row in each]


def _easel_sequences(format: str, data: bytes) -> list[str]:
    with SequenceFile(io.BytesIO(data), format) as file:
        return [record.sequence for record in file]


def _easel_alignments(format: str, data: bytes) -> list[str]:
    with MSAFile(io.BytesIO(data), format) as file:
        return [row for each in file for row in each.alignment]


def _peers() -> Iterator[tuple[str, Parser]]:
    for label, parser, formats in (
        ("Bio.SeqIO", _seqio, "fasta fasta-blast fasta-pearson pir swiss genbank"),
        ("Bio.AlignIO", _alignio, "stockholm clustal msf phylip-relaxed phylip phylip-sequential"),
        ("Bio.Align", _align, "stockholm clustal msf phylip a2m"),
        ("PyHMMER", _easel_alignments, "stockholm clustallike phylip phylips afa a2m"),
        ("PyHMMER", _easel_sequences, "fasta uniprot genbank"),
    ):
        for format in formats.split():
            yield f"{label} {format}", partial(parser, format)


def _as_row(row: str) -> str:
    return row.upper().replace(".", "-").replace("~", "-")


def _as_sequence(row: str) -> str:
    return row.upper().replace("-", "").rstrip("*")


def _as_a3m(row: str) -> str:
    return row.replace(".", "")


def _ours(path: Path) -> tuple[list[str], Callable[[str], str]] | None:
    """The rows, and how to bring a peer's row to the same form. None for a profile."""
    queries = list(read_queries(path, allow_dna=True))
    if isinstance(queries[0], SequenceRecord):
        return [query.residues for query in queries], _as_sequence
    if not isinstance(queries[0], AlignmentText):
        return None
    alignments = [parse_alignment(query) for query in queries]
    if queries[0].format == "stockholm" or (marks := alignments[0].match_columns) is None:
        return [row for alignment in alignments for row in alignment.rows], _as_row
    return [
        "".join(cell if match else cell.lower().strip("-") for cell, match in zip(row, marks, strict=True))
        for row in alignments[0].rows
    ], _as_a3m


def check(path: Path) -> tuple[str, str]:
    try:
        ours = _ours(path)
    except InputError as error:
        return "FAIL", str(error)
    if ours is None:
        return "skip", "a profile"
    rows, normalised = ours
    data = path.read_bytes()
    data = gzip.decompress(data) if path.suffix == ".gz" else data
    for name, parser in _peers():
        try:
            theirs = parser(data)
        except Exception:  # the wrong parser, which may fail in any way
            continue
        if rows == [normalised(row) for row in theirs]:
            return "ok", f"{len(rows)} rows, as {name}"
    return "FAIL", f"no peer gives these {len(rows)} rows"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    if not (paths := sorted(path for path in folder.rglob("*") if path.is_file())):
        parser.error(f"{folder} holds no files")
    warnings.simplefilter("ignore")
    verdicts = []
    for path in paths:
        verdict, detail = check(path)
        verdicts.append(verdict)
        print(f"{verdict:4}  {path.relative_to(folder)}: {detail}")
    print(f"{verdicts.count('ok')} agree, {verdicts.count('FAIL')} fail, {verdicts.count('skip')} skipped")
    return int("FAIL" in verdicts)


if __name__ == "__main__":
    sys.exit(main())
