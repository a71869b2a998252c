"""GCG profiles: scores in hundredths, and Gap and Len as percentages of two costs that are given at search time.

A row's Gap and Len apply to deleting it and to inserting just before it.
"""

import re
from collections.abc import Iterator

import numpy as np

from pseqdb.align.alphabet import Floats
from pseqdb.align.profile import DELETE_EXTEND, DELETE_OPEN, Profile
from pseqdb.profiles.formats.lines import Lines, columns_for, known_residues, one_line, one_word

_LETTERS = "ABCDEFGHIKLMNPQRSTVWXYZ"
_COST = r"(\d{1,7}(?:\.\d+)?)"
# The costs customary with a top score of 1.5, as shares of it.
_USUAL_COSTS = np.array([4.5, 0.05]) / 1.5


def write(profile: Profile) -> Iterator[str]:
    costs = profile.gap_costs[:, [DELETE_OPEN, DELETE_EXTEND]]
    base = np.array([_base_cost(column) for column in costs.T])
    yield "!!AA_PROFILE 1.0"
    yield f"(Peptide) PSEQDB of: {one_word(profile.name)}  Length: {len(profile)}"
    yield f"  Search with -gap={base[0]:.3f} -len={base[1]:.3f}"
    # Two dots end a GCG header, wherever they stand.
    for name, weight in profile.weights:
        yield f"  {re.sub(r'[.]{2,}', '.', one_line(name))}  Weight: {weight:.2f}"
    yield ""
    yield "Cons" + "".join(f"{heading:>6}" for heading in [*_LETTERS, "Gap", "Len"]) + " .."
    table = np.rint(100 * np.hstack([columns_for(profile.scores, _LETTERS), costs / base])).astype(int)
    for place, (residue, row) in enumerate(zip(profile.residues, table.tolist(), strict=True)):
        if place and place % 10 == 0:
            yield f"! {place + 1}"
        yield f" {residue if residue.isalpha() else 'X'}  " + "".join(f" {value:5d}" for value in row)
    yield " *  " + "".join(f" {profile.residues.count(letter):5d}" for letter in _LETTERS)


def _base_cost(costs: Floats) -> float:
    """The largest, unless a few very large ones would round the others away."""
    return round(float(costs[costs <= 10 * np.median(costs) + 1].max()), 3) or 1.0


def read(lines: Lines) -> Profile:
    header = ""
    while not re.match(r"\s*Cons .* Gap +Len\b", line := lines.take()):
        header += line + "\n"
    headings = line.replace("..", "").split()[1:]
    gap = headings.index("Gap")
    residues, rows = [], []
    while lines.upcoming and not re.match(r"\s*(!!|\(Peptide\))", lines.upcoming):
        residue, *words = lines.take().split()
        if residue == "*":
            break
        if not residue.startswith("!"):
            residues.append(residue)
            rows.append(lines.numbers(words, len(headings)))
    length = lines.length(match[1] if (match := re.search(r"Length: *(\d+)", header)) else str(len(rows)))
    if length != len(rows):
        raise lines.fault(f"the profile has {len(rows)} rows and its header says {length}; it may be truncated")
    table = np.array(rows) / 100
    scores = lines.scores(table[:, :gap], headings[:gap])
    notes: tuple[str, ...] = ()
    if stated := re.search(rf"-gap(?:op)?[= ]{_COST} +-(?:len|gapext)[= ]{_COST}", header):
        base = np.array([float(stated[1]), float(stated[2])])
    else:
        base = (_USUAL_COSTS * max(scores.max(), 0)).round(3)
        notes = (f"the file does not say what a Gap and Len of 100 cost; taking {base[0]:g} and {base[1]:g}",)
    costs = (table[:, gap : gap + 2] * base).round(6).clip(min=0)
    name = re.search(r"(?:PSEQDB|HMMCONVERT \S+) of: (\S+)", header)
    weights = re.findall(rf"^\s*(\S+) .*Weight: *{_COST}$", header, re.MULTILINE)
    return Profile(
        name=name[1] if name else lines.stem,
        method="gcg",
        residues=known_residues(residues),
        scores=scores,
        gap_costs=np.hstack([np.vstack([costs[1:], costs[-1:]]), costs]),
        weights=tuple((row, float(weight)) for row, weight in weights),
        notes=notes,
    )
