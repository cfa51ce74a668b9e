"""Says which of a table's columns are a plan's, and refuses those that nearly are."""

import re
from contextlib import suppress

from daq_app.config import units
from daq_app.config.cells import KINDS, PROBE_AXES
from daq_app.config.headers import key
from daq_app.config.numerals import is_number
from daq_app.config.spelling import is_typo
from daq_app.config.table import Column, Table, spellings

UNITS = {
    "speed": "m/s",
    "tsr": "",
    "rpm": "rpm",
    "wave_height": "m",
    "wave_period": "s",
    "duration": "s",
    "revs": "",
    "settle": "s",
    "repeats": "",
    "still": "s",
    "shared_revs": "",
    "target_u95": "",
    "tsr_to": "",
    **{axis: "" if "/" in axis else "m" for axis in PROBE_AXES},
}

SPELLINGS = spellings(
    run="runs run_no run_nr run_num run_number run_# run_id run_name nrun "
    "kjøring kjøring_nr forsøk forsøk_nr løpenr",
    kind="run_kind run_type",
    speed="tow_speed towing_speed tow_speed_nom carriage_speed flow_speed inflow_speed velocity "
    "tow_velocity towing_velocity carriage_velocity flow_velocity U U_inf U∞ U0 U_tow V_tow "
    "fart hastighet slepefart slepehastighet vognfart vognhastighet",
    tsr="tsr_nom tip_speed_ratio lambda λ løpetall",
    rpm="rotor_rpm rotor_speed turbine_rpm shaft_speed rotational_speed rotation_speed omega ω "
    "turtall omdreiningstall rotasjonshastighet",
    wave_height="wave_h h_wave bølgehøyde",
    wave_period="wave_t t_wave period bølgeperiode periode",
    duration="run_time run_duration dur varighet",
    revs="rev revolutions n_revs num_revs omdreininger",
    settle="settle_time settling settling_time wait wait_time ventetid",
    repeats="repeats_wanted repetitions n_repeats reps gjentak repetisjoner",
    still="still_for still_time",
    shared_revs="shared_revolutions",
    target_u95="cp_target",
    tsr_to="tsr_up_to",
    note="notes comment comments remark remarks merknad kommentar notat",
    **{axis: f"probe_{axis} {axis}_probe {axis}_pos {axis}_position" for axis in PROBE_AXES},
)

# Words that count only where no column has a surer name, since they often mean something else.
_UNSURE = {
    "run": ("#", "no", "nr", "id"),
    "kind": ("type", "mode"),
    "speed": ("v", "vel"),
    "wave_height": ("h", "height"),
    "wave_period": ("t",),
    "duration": ("time", "tid"),
    "repeats": ("repeat", "rep"),
}
# One letter from a known header, and words in their own right.
_HONEST = {
    "seed",
    "rms",
    "wind",
    "sun",
    "node",
    "nose",
    "refs",
    "setting",
    "settings",
    "part",
    "stall",
}
_TYPO_TARGETS = [
    word for word, field in SPELLINGS.items() if len(word) > 4 and field not in (*PROBE_AXES, "run")
]
_TYPO_TARGETS += ["run", "kind", "tsr", "rpm", "revs", "note"]
# A header with one of these words, or a unit of this dimension, may be meant as the field.
_SIGNS = {
    "speed": {"speed", "velocity", "fart", "hastighet"},
    "tsr": {"tsr", "lambda", "løpetall"},
    "rpm": {"rpm", "rate of turning", "turtall"},
    "wave_height": {"wave", "waves", "hs", "bølge", "bølger", "bølgehøyde"},
    "duration": {"duration", "varighet"},
    "settle": {"settle", "settling", "ventetid"},
    "repeats": {"repeats"},
    "revs": {"revs", "revolutions"},
}


def sort_columns(table: Table) -> tuple[dict[str, Column], list[Column]]:
    """The plan's own columns by field, and the others."""
    if table.header_row is None:
        raise table.error("there is no header; name the columns, such as run, speed and tsr")
    fields: dict[str, Column] = {}
    for column in table.columns:
        # A second column of notes is harmless, and is kept as another column.
        if column.field == "note" or (column.field and table.find(column.field)):
            fields.setdefault(column.field, column)
    fields |= _unsure(table, fields)
    others = [column for column in table.columns if column not in fields.values()]
    for column in others:
        if not column.field and (meant := _nearly(column, fields)):
            why = f"did you mean {meant!r}? Correct it, or rename it if it is something else"
            raise table.error(why, column=column)
        table.column(column.header)  # Refuses two of one name.
    if not fields.keys() & {"kind", "speed", "tsr", "rpm", "duration"}:
        raise table.error("no column says what to run; name them speed, and tsr or rpm")
    rpm = fields.get("rpm")
    if rpm and key(rpm.name) in ("omega", "ω") and not rpm.unit:
        raise table.error("state the unit: (rad/s) or (rpm)", column=rpm)
    return fields, others


def _unsure(table: Table, sure: dict[str, Column]) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for field, words in _UNSURE.items():
        for column in table.columns if field not in sure else ():
            if key(column.name) in words and _fits(table, column, field):
                found.setdefault(field, column)
    # Alone, H may be a height above the floor and T a temperature.
    if not {"wave_height", "wave_period"} <= {*sure, *found}:
        found.pop("wave_height", None)
        found.pop("wave_period", None)
    if "repeats" in found:
        why = "call it 'repeats' if it says how many runs are wanted, or else 'replicate'"
        raise table.error(why, column=found["repeats"])
    if "duration" in found and not found["duration"].unit:
        why = "call it 'duration' if it says how long a run lasts, or else 'clock'"
        raise table.error(why, column=found["duration"])
    return found


def _fits(table: Table, column: Column, field: str) -> bool:
    cells = table.texts(column)
    if field == "kind":
        return any(key(cell) in KINDS or key(cell) == "tare" for cell in cells)
    if field == "run":
        return True
    if not column.unit:
        return field != "duration" or any(map(is_number, cells))
    with suppress(ValueError):
        return bool(units.factor(column.unit, UNITS[field]))
    return False


def _nearly(column: Column, fields: dict[str, Column]) -> str | None:
    """The field that an unknown header was probably meant to be."""
    name = key(column.name)
    if name not in _HONEST:
        for word in _TYPO_TARGETS:
            field = SPELLINGS[word]
            # Beside `tsr`, `tsr_p` is a column in its own right and `trs` is not.
            at_stake = field not in fields or (word == field and column.name.isalpha())
            if at_stake and is_typo(name, word) and name not in _UNSURE.get(field, ()):
                return field
    if axis := re.fullmatch(r"([xyz]) ?/ ?\w+", column.name.lower()):
        return f"{axis[1]}/D"
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name).lower())
    signs = {*words, units.dimension(column.unit), units.dimension(column.header)}
    present = {*fields, "tsr", "rpm"} if fields.keys() & {"tsr", "rpm"} else {*fields}
    for field, telling in _SIGNS.items():
        if field not in present and signs & telling:
            return field
    # `rot_speed` beside a speed alone would otherwise make every row a tare-drag tow.
    return "rpm" if "rpm" not in present and "speed" in words else None
