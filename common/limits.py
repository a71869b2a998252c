"""The largest inputs that pseqdb takes."""

MAX_TARGET_RESIDUES = 1_000_000
MAX_QUERY_RESIDUES = 100_000
