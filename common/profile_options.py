"""The options that turn a sequence or an alignment into a profile."""

from dataclasses import dataclass

from pseqdb.common.option_fields import check_options, option


@dataclass(frozen=True, kw_only=True)
class ProfileOptions:
    """None leaves a choice to the method. No field is a path: the client reads a file and sends its text."""

    method: str = option("default", "the preset", choices=("default", "gribskov", "thompson", "psic"))
    matrix: str | None = option(None, "a substitution matrix: its name, or an NCBI matrix file")
    gap_open: float | None = option(None, "cost of opening a gap; 11 for a sequence", low=0, high=1000)
    gap_extend: float | None = option(None, "cost of each residue in a gap; 1 for a sequence", low=0, high=1000)

    def __post_init__(self) -> None:
        check_options(self)
