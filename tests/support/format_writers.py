"""Writers of every format that pseqdb reads: Biopython's where it has one. Rows are (id, residues) pairs."""

import io

from Bio import AlignIO, SeqIO
from Bio.Align import MultipleSeqAlignment
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord


def _records(rows):
    annotations = {"molecule_type": "protein"}
    return [SeqRecord(Seq(row), id=name, name="x", description="", annotations=annotations) for name, row in rows]


def _by_seqio(format):
    def write(rows):
        SeqIO.write(_records(rows), out := io.StringIO(), format)
        return out.getvalue()

    return write


def _by_alignio(format):
    def write(rows):
        AlignIO.write(MultipleSeqAlignment(_records(rows)), out := io.StringIO(), format)
        return out.getvalue()

    return write


def in_groups(row, size=10):
    return " ".join(row[start : start + size] for start in range(0, len(row), size))


def uniprot(rows):
    return "".join(
        f"ID   {name}   Reviewed;   {len(row)} AA.\nSQ   SEQUENCE   {len(row)} AA;\n     {in_groups(row)}\n//\n"
        for name, row in rows
    )


def gde(rows):
    return "".join(f"%{name}\n{row.lower()}\n" for name, row in rows)


def msf(rows):
    width = len(rows[0][1])
    lines = ["PileUp", "", f" MSF: {width}  Type: P  Check: 0 ..", ""]
    lines += [f" Name: {name}  Len: {width}  Check: 0  Weight: 1.00" for name, _ in rows] + ["//"]
    for start in range(0, width, 50):
        lines += ["", f"      {start + 1}      {start + 50}"]
        lines += [f"{name}  {in_groups(row[start : start + 50]).replace('-', '.')}" for name, row in rows]
    return "\n".join(lines) + "\n"


SEQUENCE_WRITERS = {
    "fasta": _by_seqio("fasta"),
    "pir": _by_seqio("pir"),
    "genpept": _by_seqio("genbank"),
    "uniprot": uniprot,
    "gde": gde,
}
ALIGNMENT_WRITERS = {
    **{name: _by_alignio(name) for name in ("stockholm", "clustal", "phylip", "phylip-sequential", "phylip-relaxed")},
    "fasta": _by_seqio("fasta"),
    "pir": _by_seqio("pir"),
    "msf": msf,
    "gde": gde,
}
