"""What a format may need to know beside the results."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class ReportSettings(NamedTuple):
    """None leaves `columns` and `header` to the format. `options` are those that the search was given."""

    columns: Sequence[str] | None
    header: bool | None
    options: Mapping[str, object]
