"""Calibration records: their format, their folder, and which of them a rig uses."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from pydantic import AwareDatetime, Field, NonNegativeFloat, ValidationError, model_validator

from daq_app.config.explain import check_version, explain, refusal
from daq_app.config.rig import ChannelSettings, Rig
from daq_app.config.text import decode, read_bytes, shown
from daq_app.errors import InputError
from drivers.base import Settings

FORMAT_VERSION = 1
OLD_DAYS = 180
SUFFIX = ".json"
_MEGABYTES = 1


class Point(Settings):
    """One load and what the sensor read under it."""

    nominal: float = Field(description="The load that was asked for")
    load: float = Field(description="The load that was applied; a reference cell's reading")
    raw: float
    scatter: NonNegativeFloat = Field(0.0, description="Of the raw readings that were averaged")
    steady: bool = True


class Record(Settings):
    """One calibration of one channel: `value = gain * raw + offset`."""

    format_version: int = FORMAT_VERSION
    made: AwareDatetime
    operator: str
    rig: str
    channel: str
    serial: str
    serial_in_rig: bool = Field(True, description="False where the rig file named no sensor")
    simulated: bool
    procedure: str
    details: dict[str, float | str] = Field({}, description="Gravity, arm or reference cell")
    units: str
    raw_units: str
    gain: float
    offset: float
    uncertainty: NonNegativeFloat = Field(description="Standard error, in `units`")
    r2: float
    hysteresis: NonNegativeFloat | None = Field(None, description="In `units`")
    previous_gain: float | None = None
    factory_gain: float | None = None
    points: list[Point]
    note: str = ""

    @model_validator(mode="after")
    def _has_gain(self) -> Self:
        if self.gain == 0:
            raise ValueError("a gain of 0 would hide every load")
        return self

    @property
    def day(self) -> str:
        return f"{self.made.astimezone():%Y-%m-%d}"

    @property
    def days_old(self) -> int:
        return (datetime.now(UTC) - self.made).days

    def is_of(self, sensor: ChannelSettings) -> bool:
        """Whether this is the sensor that was calibrated."""
        same = sensor.serial == self.serial or not (sensor.serial or self.serial_in_rig)
        return same and sensor.units in (None, self.units)

    def applied_to(self, sensor: ChannelSettings) -> ChannelSettings:
        """The rig's own uncertainty is kept where it is the larger: it covers more than a fit."""
        return sensor.model_copy(
            update={
                "gain": self.gain,
                "offset": self.offset,
                "units": self.units,
                "uncertainty": max(self.uncertainty, sensor.uncertainty),
                "calibration": self.model_dump(mode="json", exclude_none=True),
            }
        )


def safe_name(text: str) -> str:
    """Users' text as part of a file's name."""
    return re.sub(r"[^\w-]+", "_", text)[:60]


def calibration_folder(rig: str | Path | Rig, out: str | Path) -> Path:
    """Beside a rig file, whatever the campaign. Any other rig's is in the campaign folder."""
    # Unlike Path's, this does not raise on a name that the system cannot hold.
    if not isinstance(rig, Rig) and os.path.isfile(rig):  # noqa: PTH113
        path = Path(rig).resolve()
        return path.with_name(f"{path.stem}-calibrations")
    name = rig.name if isinstance(rig, Rig) else str(rig)
    return Path(out).absolute() / f"{safe_name(name.lower())}-calibrations"


def read_record(path: Path) -> Record:
    source = str(path)
    try:
        table = json.loads(decode(read_bytes(path, _MEGABYTES), source))
    except (ValueError, RecursionError) as error:
        place = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"{source}{place}: this is not a whole calibration record") from None
    version = table.get("format_version") if isinstance(table, dict) else None
    if type(version) is not int:
        raise refusal(source, ["format_version"], "missing, so this is no calibration record")
    check_version(version, FORMAT_VERSION, source)
    try:
        return Record.model_validate(table)
    except ValidationError as error:
        raise explain(error, Record, source) from None


def read_folder(folder: Path) -> list[Record]:
    """Oldest first. A damaged record is refused, because an older one would take its place."""
    try:
        paths = [path for path in folder.iterdir() if path.suffix.lower() == SUFFIX]
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror})") from None
    try:
        records = [read_record(path) for path in sorted(paths) if not path.name.startswith(".")]
    except InputError as error:
        mend = "Restore the file, or move it out of the folder"
        raise InputError(f"{str(error).rstrip('.')}. {mend}.") from None
    return sorted(records, key=lambda record: record.made)


def with_calibrations(rig: Rig, folder: Path) -> tuple[Rig, list[str]]:
    """The rig with each sensor's newest record, and warnings for the operator.

    A rig on the virtual tank takes only records made there, and a real one takes none of those.
    """
    records = [record for record in read_folder(folder) if record.simulated == rig.simulated]
    channels, warnings = dict(rig.channels), []
    for name in rig.device_channels():
        sensor = rig.channel(name)
        made = [record for record in records if record.channel == name]
        if own := [record for record in made if record.is_of(sensor)]:
            channels[name] = (newest := own[-1]).applied_to(sensor)
            if newest.days_old > OLD_DAYS:
                warnings.append(
                    f"{name}: its calibration of {newest.day} is {newest.days_old} days old. "
                    "Calibrate it again."
                )
        elif made:
            warnings.append(
                f"{name}: the calibration of {made[-1].day} is of another sensor (serial "
                f"{shown(made[-1].serial)}, in {made[-1].units}), so the rig's own gain is used. "
                "Calibrate this one."
            )
    return rig.model_copy(update={"channels": channels}), warnings


def record_in_use(sensor: ChannelSettings) -> Record | None:
    try:
        return Record.model_validate(sensor.calibration)
    except ValidationError:
        return None


def newest_records(paths: Iterable[str | Path], *, simulated: bool) -> dict[str, Record]:
    """Each channel's newest record among these files and folders, for runs of one kind."""
    records: list[Record] = []
    for path in map(Path, paths):
        found = read_folder(path) if path.is_dir() else [read_record(path)]
        if not (usable := [record for record in found if record.simulated == simulated]):
            where = "on the virtual tank" if simulated else "on real hardware"
            raise InputError(f"{path}: no calibration there was made {where}, as the runs were")
        records += usable
    return {record.channel: record for record in sorted(records, key=lambda each: each.made)}
