"""Takes the details from one run file."""

from __future__ import annotations

import math

from daq_app.analysis import spectra
from daq_app.analysis.phase_average import phase_average
from daq_app.analysis.wave_records import Shift
from daq_app.config import units
from daq_app.results.details.even import Even, read_even
from daq_app.results.details.records import Channel, Detail, Details, PhaseAverage, Spectrum, line
from daq_app.results.details.row import Row
from daq_app.results.details.waves import measure_wave
from daq_app.results.job import Job
from daq_app.results.measurement import Facility
from daq_app.results.options import Calibrations
from daq_app.storage.run import Run, open_run

HIGHEST = 80.0
"""Hz, of a spectrum."""
FEWEST_TURNS = 2


class DetailsJob(Job):
    """The details of these rows."""

    FAILURE = "has no spectra or waves"

    rows: list[Row]
    shift: Shift
    calibrations: Calibrations

    def _outcome(self) -> Details:
        return _Reader(open_run(self.path), self.calibrations).details(self.rows, self.shift)


class _Reader:
    def __init__(self, run: Run, calibrations: Calibrations) -> None:
        self._run, self._rig = run, run.meta.get("rig") or {}
        self._facility = Facility(**self._rig) if self._rig else None
        self._calibrations = calibrations
        self._read: dict[str, Even | None] = {}
        self._attributes = {name: run.series(name, 0, 0).attributes for name in run.channels}

    def details(self, rows: list[Row], shift: Shift) -> Details:
        run, facility = self._run, self._facility
        rotors = facility.rotors.values() if facility else ()
        shown = [name for rotor in rotors for name in (rotor.thrust, rotor.torque, rotor.speed)]
        records = {name: self._even(name) for name in filter(None, shown)}
        devices = self._rig.get("devices") or {}
        return Details(
            facility=facility,
            operator=str(run.attributes.get("operator", "")),
            software=str(run.attributes.get("software", "")),
            devices={name: str(device.get("driver", "")) for name, device in devices.items()},
            channels=[Channel(name=n, attributes=about) for n, about in self._attributes.items()],
            outlines={name: record.outline() for name, record in records.items() if record},
            rows=[self._detail(row, shift) for row in rows],
        )

    def _even(self, name: str) -> Even | None:
        if name not in self._read:
            self._read[name] = read_even(self._run, name, self._calibrations)
        return self._read[name]

    def _detail(self, row: Row, shift: Shift) -> Detail:
        if not (self._facility and row.rotor in self._facility.rotors and row.window.length > 0):
            return Detail()
        rotor = self._facility.rotors[row.rotor]
        loads = {}
        for name in row.loads:
            record = self._even(getattr(rotor, name))
            if record and len((part := record.within(row.window)).time) >= 32:
                loads[name] = Even(part.time, part.values - getattr(row, f"{name}_zero"), part.rate)
        turned = abs(row.rpm) / 60 * row.window.length >= FEWEST_TURNS
        angle = self._even(rotor.angle) if turned else None
        rpm = self._even(rotor.speed) if turned else None
        signals = loads | ({"rpm": rpm} if rpm else {})
        return Detail(
            spectra={name: _spectrum(load) for name, load in loads.items()},
            phases={name: _phases(load, angle) for name, load in loads.items()} if angle else {},
            wave=measure_wave(self._facility, row, self._gauges(), signals, shift),
        )

    def _gauges(self) -> dict[str, tuple[Even, float]]:
        """In metres, with the rig's own gauge first."""
        first = (self._rig.get("wavemaker") or {}).get("gauge", "wave")
        gauges = {}
        for name, about in sorted(self._attributes.items(), key=lambda item: item[0] != first):
            is_gauge = name == first or "ahead" in about or name.split("/")[-1].startswith("wave")
            unit = str(about.get("units") or "m")
            if is_gauge and units.dimension(unit) == "length" and (record := self._even(name)):
                scaled = Even(record.time, units.factor(unit, "m") * record.values, record.rate)
                gauges[name] = scaled, float(about.get("ahead", 0.0))
        return gauges


def _spectrum(load: Even) -> Spectrum:
    frequency, density = spectra.welch(load.values, load.rate)
    # Above this, the filter that thinned the channel has taken some of it.
    kept = slice(math.floor(min(0.38 * load.rate, HIGHEST) / frequency[1]) + 1)
    found = spectra.peaks(frequency[kept], density[kept])
    return Spectrum(step=frequency[1], density=line(density[kept]), peaks=found)


def _phases(load: Even, angle: Even) -> PhaseAverage:
    middles, mean, spread = phase_average(angle.at(load.time), load.values - load.values.mean())
    return PhaseAverage(angle=line(middles), mean=line(mean), spread=line(spread))
