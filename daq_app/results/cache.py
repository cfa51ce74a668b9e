"""Keeps what was taken from each run in a hidden folder, which may be deleted at any time."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

from daq_app.config.drafts import replace_file
from daq_app.results.job import Job, Outcome
from daq_app.results.workers import do_all

FOLDER = ".reduced"
Kept = TypeVar("Kept", bound=Outcome)


def do_changed(
    directory: Path,
    jobs: Sequence[Job],
    kind: type[Kept],
    progress: Callable[[int, int], None] | None,
    cores: int | None,
) -> dict[Path, Kept]:
    """The outcome of each job, which has an `error` if it failed. Only new jobs are done.

    A folder that cannot be written only makes the next call slower.
    """
    folder = directory / FOLDER / kind.__name__.lower()
    places = {job.path: folder / _name(job) for job in jobs}
    outcomes = {}
    for path, place in places.items():
        with suppress(OSError, ValueError):
            kept = kind.model_validate_json(place.read_bytes())
            if kept.model_fields_set == set(kind.model_fields):
                outcomes[path] = kept

    def report() -> None:
        if progress:
            progress(len(outcomes), len(jobs))

    def done(job: Job, outcome: Outcome) -> None:
        outcomes[job.path] = outcome if isinstance(outcome, kind) else kind(error=outcome.error)
        # A file that could not be read, such as a locked one, is tried again next time.
        if not outcome.error:
            with suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                replace_file(places[job.path], outcome.model_dump_json().encode(), sync=False)
        report()

    report()
    do_all([job for job in jobs if job.path not in outcomes], done, cores)
    with suppress(OSError):
        for stale in set(folder.glob("*.json")) - set(places.values()):
            stale.unlink()
    return outcomes


def _name(job: Job) -> str:
    # By name, so that a campaign can be moved.
    described = job.model_dump_json(exclude={"path"}).encode() + os.fsencode(job.path.name)
    return f"{hashlib.sha256(_method() + described).hexdigest()[:24]}.json"


@cache
def _method() -> bytes:
    """Changes with the code, so that no release uses what another measured."""
    digest, root = hashlib.sha256(), Path(__file__).parents[1]
    for package in ("analysis", "results"):
        for source in sorted((root / package).rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.digest()
