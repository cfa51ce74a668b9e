"""Reads a column's header: its name, its unit, and which of the caller's fields it is."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from daq_app.config import units

Spellings = Mapping[str, str]
"""The field that each `key` of a header stands for."""

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_LONGEST = 120


@dataclass(frozen=True)
class Column:
    """A column. `header` is as written; `name` is the same without its unit."""

    index: int
    header: str
    name: str
    unit: str = ""
    field: str | None = None


def key(name: str) -> str:
    """A name without its letter case, spaces and punctuation."""
    text = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\W_]", "", text) or text.strip()


def spellings(**fields: str) -> dict[str, str]:
    """Each field's own name and its other spellings, given with spaces between them."""
    return {key(word): field for field, words in fields.items() for word in (field, *words.split())}


def unbracket(cell: str) -> str:
    return found[1].strip() if (found := _BRACKETS.fullmatch(cell)) else cell


def identify(index: int, header: str, known: Spellings) -> Column:
    header = " ".join(header.split())
    if len(header) > _LONGEST:
        return Column(index, header, header)
    text = unicodedata.normalize("NFKC", header)
    name = _BRACKETS.sub("", text).strip(" ,/:") or text
    field = known.get(key(name))
    # `Tip speed ratio (TSR)` repeats its name, and gives no unit. But `Tid (t)` is in hours.
    stated = [
        inner.strip()
        for inner in (_BRACKETS.findall(text) if name != text else ())
        if not field
        or known.get(key(inner)) != field
        or units.dimension(inner)
        or (field, key(inner)) == ("time", "t")
    ]
    unit = " ".join(stated)
    if field:
        return Column(index, header, name, unit, field)
    for gap in re.finditer(r"(?i) in? |[\s_,/:-]+", name) if not unit else ():
        stem, tail = name[: gap.start()], name[gap.end() :]
        field = known.get(key(stem))
        # The `v` of `mean_v` is no unit, nor is the `1` of `probe_1`.
        likely = field or len(tail) > 1 or tail in ("m", "s", "N")
        if stem and likely and (tail == "%" or units.dimension(tail) not in (None, "plain number")):
            return Column(index, header, stem, tail, field)
    return Column(index, header, name, unit)
