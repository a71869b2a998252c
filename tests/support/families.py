"""Seeded alignments for the profile builder's tests."""

import random

from pseqdb.profiles.alignment import Alignment
from support.databases import random_residues


def alignment(*rows, **fields):
    """Its rows are named s1, s2 and so on."""
    return Alignment(name="family", ids=tuple(f"s{number + 1}" for number in range(len(rows))), rows=rows, **fields)


def evolved_rows(seed, count, length, rate=0.15, gaps=True):
    """Each row is a mutated copy of an earlier one, so that they form a tree."""
    generator = random.Random(seed)
    rows = [random_residues(generator, length)]
    while len(rows) < count:
        pairs = zip(generator.choice(rows), random_residues(generator, length), strict=True)
        row = "".join(new if generator.random() < rate else old for old, new in pairs)
        if gaps and generator.random() < 0.4:
            start, size = generator.randrange(1, length - 5), generator.randint(1, 4)
            row = row[:start] + "-" * size + row[start + size :]
        rows.append(row)
    return rows


def write_alignment(path, family):
    path.write_text("".join(f">{name}\n{row}\n" for name, row in zip(family.ids, family.rows, strict=True)))
    return path
