"""Checks what a program passes to Client, and puts it in the form that a server would receive."""

import numbers
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, get_args, get_origin

from pseqdb.client.backend import SentQuery
from pseqdb.common.errors import InputError
from pseqdb.common.records import AlignmentText, SequenceRecord

Options = TypeVar("Options")

_KIND_NAMES = {bool: "True or False", int: "a whole number", float: "a number", str: "text"}
_PEPTIDES_A_BATCH = 5000
_LETTERS_A_BATCH = 1_000_000


def refuse_unknown_options(given: Mapping[str, Any], *classes: type) -> None:
    known = [name for options in classes for name in _kinds(options)]
    for name in given:
        if name not in known:
            from difflib import get_close_matches

            close = get_close_matches(name, known, n=1)
            raise InputError(f"there is no option {name!r}" + (f"; did you mean {close[0]!r}?" if close else ""))


def options_of(given: Mapping[str, Any], options: type[Options]) -> Options:
    """The given values that belong to the class, each as its declared type. None leaves the default."""
    kinds = _kinds(options)
    return options(
        **{
            name: converted(name, value, kinds[name])
            for name, value in given.items()
            if name in kinds and value is not None
        }
    )


@cache
def _kinds(options: Any) -> dict[str, Any]:
    return {
        declared.name: next(kind for kind in get_args(declared.type) if kind is not NoneType)
        if isinstance(declared.type, UnionType)
        else declared.type
        for declared in fields(options)
    }


def converted(name: str, value: Any, kind: Any) -> Any:
    if get_origin(kind) is tuple:
        several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
        return tuple(converted(name, item, get_args(kind)[0]) for item in (value if several else [value]))
    if kind is str and isinstance(value, str):
        return str(value)
    if isinstance(value, numbers.Real):
        if kind is float or (kind is int and float(value).is_integer()) or (kind is bool and value in (0, 1)):
            return kind(value)
    raise InputError(f"{name.replace('_', '-')} cannot be {value!r:.60}; use {_KIND_NAMES[kind]}")


def texts(name: str, values: str | Iterable[str]) -> tuple[str, ...]:
    checked: tuple[str, ...] = converted(name, values, tuple[str, ...])
    return checked


def peptide_batches(peptides: str | Iterable[str]) -> Iterator[list[str]]:
    batch: list[str] = []
    letters = 0
    try:
        for peptide in [peptides] if isinstance(peptides, str) else peptides:
            batch.append(peptide if type(peptide) is str else converted("a peptide", peptide, str))
            letters += len(peptide)
            if len(batch) == _PEPTIDES_A_BATCH or letters > _LETTERS_A_BATCH:
                yield batch
                batch, letters = [], 0
    except InputError:
        if batch:
            yield batch
        raise
    if batch:
        yield batch


def sendable(query: Any) -> SentQuery:
    if isinstance(query, SequenceRecord | AlignmentText):
        return query
    if isinstance(query, str):
        return SequenceRecord("query", "".join(query.split()).upper())
    if hasattr(query, "seq") and hasattr(query, "id"):
        identifier = str(query.id)
        description = re.sub(rf"^({re.escape(identifier)}(\s+|$)|<unknown description>$)", "", query.description)
        return SequenceRecord(identifier, str(query.seq).upper(), description)
    from pseqdb.align.profile import Profile
    from pseqdb.profiles.alignment import Alignment

    if isinstance(query, Profile | Alignment):
        return query
    raise InputError(f"a {type(query).__name__} is not a query; give residues, a record, an alignment or a profile")
