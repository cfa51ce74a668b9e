"""The flow's rows that belong in a report, each with its run and its name there."""

from __future__ import annotations

from dataclasses import dataclass

from daq_app.results.details.entry import Entry
from daq_app.results.flow.table import FlowRow
from daq_app.results.report import plots
from daq_app.results.report.content import Report
from daq_app.results.result import is_sound


@dataclass(frozen=True, eq=False)
class Seen:
    """One probe in one run."""

    row: FlowRow
    entry: Entry
    name: str
    """The probe's, with the campaign's where there are several."""

    @property
    def legend(self) -> str:
        return plots.legend_text(f"{self.name}, run {self.row.result.run}")


def seen_in(report: Report) -> list[Seen]:
    """Of the runs that went to their end and are not marked bad."""
    found = []
    for study, table in zip(report.studies, report.flows, strict=True):
        entries = {id(entry.result): entry for entry in study.entries}
        for row in table.rows:
            if is_sound(row.result):
                entry = entries[id(row.result)]
                name = ", ".join(filter(None, (report.campaign_of(entry), row.probe.stream)))
                found.append(Seen(row, entry, name))
    return found
