"""Applies the ways of saving tank time to a whole plan."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Any

from daq_app.config.plan import Plan, make_row
from daq_app.config.row import PlanRow

# A sweep of fewer TSRs than this, or over a narrower range, is left as it is.
_FEWEST, _NARROWEST = 3, 0.5


def with_savings(
    plan: Plan,
    still: float | None = None,
    shared_revs: float | None = None,
    target_u95: float | None = None,
    *,
    choose: bool = False,
) -> Plan:
    """Fill these columns where a row leaves them empty. With `choose`, each sweep of TSRs becomes
    one row with their range."""
    rows = _as_ranges(list(plan.rows)) if choose else plan.rows
    changed = []
    for row in rows:
        cells: dict[str, Any] = dict(row) | {"still": row.still or still}
        if row.kind == "turbine":
            cells["shared_revs"] = row.shared_revs or shared_revs
            cells["target_u95"] = row.target_u95 or target_u95
        changed.append(row if cells == dict(row) else make_row(**cells))
    return replace(plan, rows=tuple(changed))


def _as_ranges(rows: list[PlanRow]) -> list[PlanRow]:
    sweeps: defaultdict[str, list[PlanRow]] = defaultdict(list)
    for row in rows:
        if row.tsr is not None and row.tsr_to is None:
            sweeps[row.model_dump_json(exclude={"run", "tsr", "rpm", "note"})].append(row)
    for first, *others in sweeps.values():
        tsrs = {row.tsr or 0.0 for row in (first, *others)}
        if len(tsrs) >= _FEWEST and max(tsrs) - min(tsrs) >= _NARROWEST:
            span = first.model_copy(update={"tsr": min(tsrs), "tsr_to": max(tsrs), "rpm": None})
            rows = [span if row is first else row for row in rows if row not in others]
    return rows
