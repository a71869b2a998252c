"""EMBOSS's form of the Gribskov profile, which `prophecy` writes and `prophet` reads.

A row has scores for A to Z, then the cost of a gap's first residue and of each further one.
"""

from collections.abc import Iterator
from string import ascii_uppercase

import numpy as np

from pseqdb.align.profile import DELETE_EXTEND, DELETE_OPEN, Profile
from pseqdb.profiles.formats.lines import Lines, columns_for, known_residues, one_word


def write(profile: Profile) -> Iterator[str]:
    scores = columns_for(profile.scores, ascii_uppercase)
    opens, extends = profile.gap_costs[:, DELETE_OPEN], profile.gap_costs[:, DELETE_EXTEND]
    yield "# Gribskov Protein Profile"
    yield "Gribskov"
    yield f"Name\t\t{one_word(profile.name)}"
    yield "Matrix\t\tpprofile"
    yield f"Length\t\t{len(profile)}"
    yield f"Max_score\t{scores.max(axis=1).sum():.2f}"
    yield "Threshold\t75"
    yield f"Gap_open\t{np.median(opens):.2f}"
    yield f"Gap_extend\t{np.median(extends):.2f}"
    yield "Consensus\t" + "".join(letter if letter.isalpha() else "X" for letter in profile.residues)
    for row in np.column_stack([scores, opens + extends, extends]).tolist():
        yield " ".join(f"{value:.2f}" for value in row)


def read(lines: Lines) -> Profile:
    header: dict[str, str] = {}
    while "Consensus" not in header:
        key, *words = lines.take().split()
        header[key] = " ".join(words)
    length, width = lines.length(header.get("Length")), len(ascii_uppercase)
    if len(header["Consensus"]) != length:
        raise lines.fault(f"the consensus has {len(header['Consensus'])} letters and the length is {length}")
    table = np.array([lines.numbers(lines.take().split(), width + 2) for _ in range(length)])
    first, further = table[:, width:].clip(min=0).T
    return Profile(
        name=header.get("Name") or lines.stem,
        method="emboss",
        residues=known_residues(header["Consensus"]),
        scores=lines.scores(table[:, :width], ascii_uppercase),
        gap_costs=np.tile(np.column_stack([np.maximum(first - further, 0).round(6), np.minimum(first, further)]), 2),
    )
