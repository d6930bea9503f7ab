"""Lists and shares, as they stand in the sentences of warnings."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

MOST_LISTED = 6
_MOST_NOTES = 12


def listed(names: Sequence[str]) -> str:
    return " and ".join([", ".join(names[:-1]), names[-1]]) if len(names) > 1 else "".join(names)


def some_of(names: Sequence[str], most: int = MOST_LISTED) -> str:
    return listed([*names[:most], *[f"{len(names) - most} more"] * (len(names) > most)])


def for_specimens(notes: Mapping[str, Iterable[str]]) -> list[str]:
    """The notes of each named specimen: a common one once, and no flood from many."""
    owners: dict[str, list[str]] = {}
    for name, own in notes.items():
        for note in dict.fromkeys(own):
            owners.setdefault(note, []).append(name)
    named = [note if names == [""] else f"{some_of(names)}: {note}" for note, names in owners.items()]
    if len(notes) == 1 or len(named) <= _MOST_NOTES:
        return named
    rest = dict.fromkeys(name for names in list(owners.values())[_MOST_NOTES:] for name in names)
    return [
        *named[:_MOST_NOTES],
        f"{len(named) - _MOST_NOTES} more such remarks concern {some_of(list(rest))}.",
    ]


def percent(share: float) -> str:
    return np.format_float_positional(100 * share, 2, fractional=False, trim="-")
