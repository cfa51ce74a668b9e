"""Reads a plan's progress from the files in its campaign folder, and says what is run next."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from daq_app.config.rig import Rig
from daq_app.config.row import PlanRow, shared_rows
from daq_app.engine.search import chosen_rows
from daq_app.engine.sharing import first_tow, fullest_tow
from daq_app.errors import InputError
from daq_app.results.review import read_review
from daq_app.storage.campaign import Campaign, RunInfo


def rows_of(run: RunInfo) -> list[PlanRow]:
    """The rows that a run file was made for: several where they shared a tow."""
    return shared_rows(run.attributes) or ([run.row] if run.row else [])


def remaining(campaign: Campaign, rows: Sequence[PlanRow]) -> list[PlanRow]:
    """Each row as many times as the folder lacks a complete run of it that is not marked bad.

    A row with a range of TSRs stands once, until its curve is known.
    """
    done: defaultdict[int | str, list[PlanRow]] = defaultdict(list)
    for run in campaign.runs():
        if run.status == "complete" and not _marked_bad(run):
            for row in rows_of(run):
                done[row.run].append(row)

    def lacking(row: PlanRow) -> int:
        if row.tsr_to is not None:
            return bool(_chosen(campaign, row))
        return row.repeats - sum(map(row.same_run, done[row.run]))

    return [row for row in rows for _ in range(lacking(row))]


def take_next(rig: Rig, campaign: Campaign, queue: list[PlanRow]) -> list[PlanRow]:
    """Take the rows of the next run off `queue`. None are left when it is empty."""
    while queue and queue[0].tsr_to is not None:
        if chosen := _chosen(campaign, queue[0]):
            return fullest_tow(rig, chosen)
        del queue[0]
    tow = first_tow(rig, queue) if queue else []
    for row in tow:
        queue.remove(row)
    return tow


def _chosen(campaign: Campaign, search: PlanRow) -> list[PlanRow]:
    from daq_app.results.campaign import reduce_campaign

    results = reduce_campaign(campaign.directory).results if campaign.runs() else []
    return chosen_rows(search, results)


def _marked_bad(run: RunInfo) -> bool:
    # A review that cannot be read is reported with the results.
    with suppress(InputError):
        return bool(read_review(run.path).bad)
    return False
