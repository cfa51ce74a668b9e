"""What each name in a campaign's files means, as `units: meaning`. A plain number's units are 1."""

COLUMNS = {
    "file": ": The run file",
    "run": ": The run's number or name in the plan",
    "kind": ": turbine, tare-drag (no blades), tare-torque (no flow), zero, or another kind of run",
    "status": ": complete, aborted, recovered (after a crash) or imported",
    "rotor": ": The rotor's name in the rig",
    "speed": "m/s: Inflow U, not corrected for blockage",
    "tsr": "1: Tip-speed ratio, ωR / U",
    "cp": "1: Power coefficient, P / (½ρAU³), after tare and not corrected for blockage",
    "ct": "1: Thrust coefficient, (thrust − tare_drag) / (½ρAU²), not corrected for blockage",
    "cq": "1: Torque coefficient, Q / (½ρARU²)",
    "cd": "1: Drag coefficient of the support on its frontal area, in a tow without the rotor",
    "flags": ": Doubts about the run, a word for each",
    "advice": ": What each flag found, and what to do",
    "rpm": "rpm: The rotor's speed",
    "thrust": "N: The zeroed force on the sensor, before tare",
    "torque": "N m: The flow's torque on the rotor, Q: the zeroed reading plus tare_torque",
    "power": "W: The rotor's power, P: the mean of Qω",
    "electrical_power": "W: The measured electrical power",
    "cp_electrical": "1: Power coefficient of the electrical power",
    "speed_source": ": measured, or nominal where the set speed was taken on trust",
    "set_speed": "m/s: The speed that was asked for",
    "set_tsr": "1: The tip-speed ratio that was asked for",
    "set_rpm": "rpm: The rotor speed that was asked for",
    "wave_height": "m: The wave height that was asked for",
    "wave_period": "s: The wave period that was asked for",
    "window_start": "s: Where the steady window of the means starts, on the run's time base",
    "window_end": "s: Where the steady window ends",
    "window_method": ": How the steady window was chosen",
    "revolutions": "1: The rotor's turns in the steady window",
    "tare_drag": "N: The support's drag, taken from thrust for ct",
    "tare_drag_source": ": runs (the campaign's own), rig (a stated value) or none",
    "tare_torque": "N m: Shaft friction, added to the torque reading",
    "tare_torque_source": ": runs (the campaign's own), rig (a stated value) or none",
    "temperature_start": "°C: The water's temperature at the start",
    "temperature_end": "°C: The water's temperature at the end",
    "density": "kg/m³: The water's density, ρ",
    "reynolds": "1: Reynolds number on the rotor's diameter",
    "froude": "1: Froude number on the water's depth",
    "blockage": "1: The blocked part of the channel's cross-section",
    "simulated": ": True for a run of the virtual tank",
    "started_utc": ": When the run started, in ISO 8601",
    "reason": ": Why the run did not go to its end",
    "note": ": The plan's note on the run",
    "bad": ": Why the run was marked bad; empty if it was not",
    "reduced_with": ": The release and the options that made the table",
}

# What an ending makes of the column before it. Without units here, they are that column's.
ENDINGS = {
    "u95": ": Half the width of the 95 % interval of {}",
    "dof": "1: Degrees of freedom of the 95 % interval of {}",
    "budget": "%: Each term's share of the variance of {}",
    "zero": ": The reading at rest that was taken off {}",
    "drift": ": The zero of {} at the end of the record less that at its start",
    "closed": ": {} corrected for blockage as in a closed channel (Barnsley and Wellicome)",
    "open": ": {} corrected for blockage as in an open channel (Houlsby)",
}

ATTRIBUTES = {
    **COLUMNS,
    **{name: COLUMNS[f"set_{name}"] for name in ("speed", "tsr", "rpm")},
    "format_version": ": The version of the file's layout",
    "software": ": The release that recorded the run",
    "operator": ": Who made the run",
    "rig": ": The rig's name",
    "duration": "s: The steady time that was asked for",
    "settle": "s: The wait for still water that was asked for",
    "settled": "s: How long the water had been left before the run",
    "settle_skipped": ": True if the operator cut the wait short",
}

CHANNELS = {
    "thrust": "Total axial force, with the support's drag, not zeroed",
    "torque": "Shaft torque, positive when the flow drives the rotor, not zeroed",
    "rotor_thrust": "Axial force on the rotor alone, not zeroed",
    "rotor_speed": "The rotor's speed",
    "rotor_angle": "The rotor's angle, unwrapped",
    "carriage_speed": "The carriage's speed",
    "carriage_position": "The carriage's distance along the tank",
    "wave": "Height of the water's surface at the gauge",
    "humidity": "Relative humidity at the leak sensor",
    "drive_speed": "The rotor's speed as its drive reports it",
    "motor_current": "The motor's current",
    "supply_voltage": "The drive's supply voltage",
    "drive_temperature": "The drive's temperature",
    "u": "First component of the flow's velocity, in the probe's frame",
    "v": "Second component of the flow's velocity, in the probe's frame",
    "w": "Third component of the flow's velocity, in the probe's frame",
}


def of_column(name: str) -> tuple[str, str]:
    """The units and meaning of a column of results.csv; both empty if it is not towdaq's."""
    stem, _, ending = name.rpartition("_")
    if name not in COLUMNS and stem in COLUMNS and ending in ENDINGS:
        units, meaning = _parts(ENDINGS[ending].format(stem))
        return units or _parts(COLUMNS[stem])[0], meaning
    return _parts(COLUMNS.get(name, ""))


def of_attribute(name: str) -> tuple[str, str]:
    return _parts(ATTRIBUTES.get(name, ""))


def _parts(entry: str) -> tuple[str, str]:
    units, _, meaning = entry.partition(": ")
    return units, meaning
