"""What a section is given, and the blocks that it is made of. Text is escaped by the page."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from daq_app.results.details.entry import Entry, grouped
from daq_app.results.details.sweeps import Sweep, sweeps
from daq_app.results.flow.table import FlowTable
from daq_app.results.options import Options
from daq_app.results.passing_on import without_folder
from daq_app.results.study import Study

MOST_LISTED = 16


@dataclass(frozen=True)
class Text:
    """A paragraph."""

    text: str


@dataclass(frozen=True)
class Caution:
    """Something that the reader must not miss."""

    text: str


@dataclass(frozen=True)
class Table:
    """A column that is empty in every row is left out."""

    caption: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    struck: Sequence[int] = ()
    """Rows to show as left out of the curves."""


@dataclass(frozen=True)
class Figure:
    """Made by `plots.drawing`. It is also saved as NAME.svg."""

    name: str
    caption: str
    svg: str


@dataclass(frozen=True)
class Download:
    """A table that is saved as NAME.csv, and not shown."""

    name: str
    rows: Sequence[Mapping[str, object]]


Block = Text | Caution | Table | Figure | Download


@dataclass(frozen=True)
class Section:
    """A heading, and what stands under it."""

    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Report:
    """What is reported on: the campaign, and any that are set against it."""

    studies: list[Study]
    flows: list[FlowTable]
    """One for each study."""
    options: Options
    shift: str
    scale: float | None

    @cached_property
    def entries(self) -> list[Entry]:
        return [entry for study in self.studies for entry in study.entries]

    @cached_property
    def usable(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.usable]

    @cached_property
    def sweeps(self) -> list[Sweep]:
        """A sweep keeps its place in this list as its colour, in every figure."""
        return [sweep for study in self.studies for sweep in sweeps(study.entries)]

    def name_of(self, study: Study) -> str:
        """Its folder's name, with as much of the path as tells it from the others."""
        paths = [other.directory.resolve().parts for other in self.studies]
        own = study.directory.resolve().parts
        depth = 1
        while depth < len(own) and sum(path[-depth:] == own[-depth:] for path in paths) > 1:
            depth += 1
        return "/".join(own[-depth:])

    def warnings_of(self, study: Study) -> list[str]:
        short = f"{self.name_of(study)}/" * (len(self.studies) > 1)
        return [without_folder(text, study.directory, short) for text in study.warnings]

    def campaign_of(self, entry: Entry) -> str:
        """Empty if there is only one."""
        return self._campaigns[entry] if len(self.studies) > 1 else ""

    def place(self, entry: Entry) -> dict[str, object]:
        """The first columns of a saved table's row."""
        result = entry.result
        return {
            "campaign": self._campaigns[entry],
            "file": result.path.name,
            "run": result.run,
            "rotor": result.rotor,
            "simulated": result.simulated,
        }

    def name(self, entry: Entry) -> int | str:
        """A run's number. A later file with the same number goes by its own name, such as 3_2."""
        result = entry.result
        if self._first_files[self._campaigns[entry], result.run] == result.path:
            return result.run
        return re.sub(r"^run_0*(?=\d)", "", result.path.stem)

    def runs(self, entries: Sequence[Entry]) -> str:
        """Such as: runs 0–3, 7."""
        if len(entries) > 1 and set(entries) == set(self.entries):
            return "all runs"
        if len(entries) > MOST_LISTED and set(entries) == {e for e in self.usable if e.turbine}:
            return "all turbine runs in the curves"
        parts = []
        for campaign, group in grouped(entries, self.campaign_of).items():
            names = [self.name(entry) for entry in group]
            word = "runs" if len(set(names)) > 1 else "run"
            parts.append(f"{word} {run_list(names)}" + f" of {campaign}" * bool(campaign))
        return "; ".join(parts)

    def label(self, entry: Entry, *more: str) -> str:
        """Whatever tells this run's set-up from the others in the report, and then `more`."""
        rig, rotor, simulated = self._differing[self.campaign_of(entry)]
        parts = [
            self.campaign_of(entry),
            entry.rig * rig,
            entry.result.rotor * rotor,
            *more,
            "simulated" * (simulated and entry.result.simulated),
        ]
        return ", ".join(filter(None, parts))

    def sweep_label(self, sweep: Sweep) -> str:
        return self.label(sweep.entries[0], sweep.name)

    def run_label(self, entry: Entry) -> str:
        """Such as: run 3, 0.80 m/s, TSR 5.5."""
        result = entry.result
        speed = f"{result.speed:.2f} m/s" if result.speed > 0 else ""
        tsr = f"TSR {result.tsr:.1f}" if math.isfinite(result.tsr) else ""
        return self.label(entry, f"run {self.name(entry)}", speed, tsr)

    @cached_property
    def _first_files(self) -> dict[tuple[str, int | str], Path]:
        return {(self._campaigns[e], e.result.run): e.result.path for e in reversed(self.entries)}

    @cached_property
    def _campaigns(self) -> dict[Entry, str]:
        names = [self.name_of(study) for study in self.studies]
        return {e: name for name, s in zip(names, self.studies, strict=True) for e in s.entries}

    @cached_property
    def _differing(self) -> dict[str, tuple[bool, bool, bool]]:
        """By campaign: whether its rigs differ, its rotors, and the report's being simulated."""
        mixed = len({entry.result.simulated for entry in self.entries}) > 1
        return {
            campaign: (
                len({entry.rig for entry in entries if entry.rotor}) > 1,
                len({entry.result.rotor for entry in entries if entry.rotor}) > 1,
                mixed,
            )
            for campaign, entries in grouped(self.entries, self.campaign_of).items()
        }


def number(value: float | None, digits: int) -> str:
    """Empty where there is none."""
    if value is None or not math.isfinite(value):
        return ""
    return f"{value:z.{digits}f}".replace("-", "−")


def figures(value: float | None, count: int = 3) -> str:
    """To so many significant figures, with every digit before the point kept."""
    if not value or not math.isfinite(value):
        return number(value, 0)
    return number(value, max(count - 1 - math.floor(math.log10(abs(value))), 0))


def with_interval(value: float, half: float, digits: int = 3) -> str:
    # An interval is not to read as zero.
    while 0 < half < 0.5 * 10**-digits and digits < 6:
        digits += 1
    shown = number(value, digits)
    return f"{shown} ± {number(half, digits)}" if shown and math.isfinite(half) else shown


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}" + "s" * (count != 1)


def run_list(runs: Iterable[int | str]) -> str:
    """Such as 0–3, 7."""
    names = list(dict.fromkeys(runs))
    numbers = sorted(name for name in names if isinstance(name, int))
    breaks = [i for i, (a, b) in enumerate(pairwise(numbers), 1) if b > a + 1]
    spans = [numbers[a:b] for a, b in pairwise([0, *breaks, len(numbers)]) if a < b]
    parts = [f"{span[0]}–{span[-1]}" if len(span) > 1 else str(span[0]) for span in spans]
    parts += [name for name in names if isinstance(name, str)]
    return ", ".join(parts[:MOST_LISTED]) + " and more" * (len(parts) > MOST_LISTED)
