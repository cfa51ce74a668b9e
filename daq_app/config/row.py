"""One row of a plan: what a run is asked to do."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat

Kind = Literal["turbine", "tare-drag", "tare-torque", "zero"]

SET_POINTS = ("speed", "tsr", "rpm", "wave_height", "wave_period", "duration", "revs")
SAVINGS = ("still", "shared_revs", "target_u95", "tsr_to")
"""The ways of saving tank time. They change how a row is run, not which run it is."""


class PlanRow(BaseModel):
    """A run's set points. A turbine run has a speed and either `tsr` or `rpm`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    run: int | str
    kind: Kind
    speed: PositiveFloat | None = Field(None, le=100, description="m/s")
    tsr: NonNegativeFloat | None = Field(None, le=100)
    rpm: NonNegativeFloat | None = Field(None, le=100_000)
    wave_height: PositiveFloat | None = Field(None, le=30, description="m")
    wave_period: PositiveFloat | None = Field(None, le=100, description="s")
    duration: PositiveFloat | None = Field(None, le=1e6, description="s at the set points")
    revs: PositiveFloat | None = Field(None, le=1e6, description="Revolutions at the set points")
    settle: NonNegativeFloat | None = Field(None, le=86_400, description="s; else the rig's")
    repeats: int = Field(1, ge=1, le=1000, description="How many complete runs are wanted in all")
    still: PositiveFloat | None = Field(
        None, le=3600, description="Settle only until the water has been still for so many s"
    )
    shared_revs: PositiveFloat | None = Field(
        None, le=1e4, description="Share a tow with the next rows, each getting these revolutions"
    )
    target_u95: PositiveFloat | None = Field(None, le=1, description="Of Cp: stop when so known")
    tsr_to: PositiveFloat | None = Field(None, le=100, description="Choose runs from `tsr` to it")
    probe: dict[str, float] = Field({}, description="By axis: x, y, z in m, or as x/D, y/R, z/H")
    note: str = ""
    extra: dict[str, str] = Field({}, description="The plan's other columns")

    def set_points(self) -> dict[str, float]:
        return {key: value for key in SET_POINTS if (value := getattr(self, key)) is not None}

    def same_run(self, other: PlanRow) -> bool:
        """Whether a run of `other` counts as a run of this row."""
        return (self.run, self.kind, self.set_points(), self.probe) == (
            other.run,
            other.kind,
            other.set_points(),
            other.probe,
        )


def sharing(rows: Sequence[PlanRow]) -> dict[str, Any]:
    """The root attribute of a run file whose tow these rows share."""
    return {"shared_rows": json.dumps([row.model_dump(exclude_defaults=True) for row in rows])}


def stored_row(cells: Mapping[str, Any]) -> PlanRow:
    """A row from a run file, to which a later release may have added fields."""
    return PlanRow(**{key: cells[key] for key in PlanRow.model_fields if key in cells})


def shared_rows(attributes: Mapping[str, Any]) -> list[PlanRow]:
    """The rows that `sharing` put among a run's attributes, if it did."""
    try:
        return [stored_row(cells) for cells in json.loads(attributes.get("shared_rows", "[]"))]
    except (ValueError, TypeError):
        return []
