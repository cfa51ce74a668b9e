"""Attaches a folder of instrument files to a campaign, each to its own run."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from daq_app.errors import InputError
from daq_app.importers.attach import Sync, attach, attached_sources, triggers
from daq_app.importers.common import Hints
from daq_app.importers.recognise import size_of, sources
from daq_app.storage import files
from daq_app.storage.attached import sidecars
from daq_app.storage.campaign import Campaign
from daq_app.storage.run import open_run

INBOX = "ldv"
"""A campaign's folder of LDV files, which are attached without being asked."""


@dataclass
class Pairing:
    """What came of it."""

    attached: list[tuple[Path, Path]] = field(default_factory=list)
    """Each file that is newly attached, and its run."""
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def attach_all(
    paths: Sequence[Path], directory: Path, hints: Hints, sync: Sync, *, in_order: bool = False
) -> Pairing:
    """A file belongs to the run whose name is in its own; or, `in_order`, to each triggered run
    in turn. One that is attached already is passed over, and one that fails costs no other."""
    found = sources(file for path in paths for file in _files(path))
    runs = Campaign(directory).runs()
    if in_order:
        started = [r.path for r in runs if r.attributes.get("kind") not in ("zero", "tare-torque")]
        if not sync.match and sync.offset is None:
            started = [path for path in started if triggers(open_run(path))]
        if len(started) != len(found):
            raise InputError(
                f"There are {len(found)} files for the {len(started)} runs in a flow in "
                f"{directory}. Put each run's name in its file's, as in run_003_LDV.txt, and "
                "leave --in-order out."
            )
        owners: list[Path | None] = [*started]
        found.sort(key=_natural)
    else:
        owners = [_named(source, [run.path for run in runs]) for source in found]
    pairing = Pairing()
    for source, owner in zip(found, owners, strict=True):
        try:
            if owner is None:
                raise InputError(
                    f"{source} names no run of {directory}. Put the run's name in the file's, as "
                    "in run_003_LDV.txt, or attach the files with --in-order."
                )
            if _is_new(source, owner):
                pairing.notes += attach([source], owner, hints, sync)[1].notes
                pairing.attached.append((source, owner))
        except InputError as error:
            pairing.failures.append(str(error))
    return pairing


def attach_inbox(directory: Path) -> list[str]:
    """Gives a warning for each file that could not be attached."""
    inbox = directory / INBOX
    if not inbox.is_dir():
        return []
    runs = [run.path for run in Campaign(directory).runs()]
    held = set()
    for run in filter(sidecars, runs):
        with suppress(InputError):  # The reduction reports a damaged run.
            held |= {name for _, name, _ in attached_sources(open_run(run))}
    # Those that were attached by hand need not bear a run's name.
    waiting = [path for path in _files(inbox) if path.name not in held or _named(path, runs)]
    return attach_all(waiting, directory, Hints(), Sync()).failures


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    inside = (path / entry.name for entry in files.listing(path) if entry.is_file())
    hidden = ("thumbs.db", "desktop.ini")
    # Excel keeps a `~$` file beside one that it has open.
    shown = (p for p in inside if not p.name.startswith((".", "~$")))
    return sorted(p for p in shown if p.name.lower() not in hidden)


def _is_new(source: Path, owner: Path) -> bool:
    for held, name, size in attached_sources(open_run(owner)):
        if name == source.name and size != size_of(source):
            raise InputError(
                f"{source} has changed since it was attached. To redo it, remove {held}."
            )
        if name == source.name:
            return False
    return True


def _named(source: Path, runs: list[Path]) -> Path | None:
    """`run_003_2_LDV` is of a repeat, and never of `run_003`."""
    fitting = [
        run
        for run in runs
        if re.search(
            rf"(?i)(?<![a-z0-9]){re.escape(run.stem)}(?![a-z0-9]|_\d+(?![a-z0-9]))", source.stem
        )
    ]
    return max(fitting, key=lambda run: len(run.stem), default=None)


def _natural(path: Path) -> list[str]:
    return [
        part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", path.name.lower())
    ]
