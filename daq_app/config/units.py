"""The units that users write, and conversion between those of one dimension."""

import math
import re
import unicodedata
from functools import lru_cache

from daq_app.config.text import shown

_POUND_FORCE = 0.45359237 * 9.80665

# By dimension: spellings, and the size in the dimension's first unit. Letter case is ignored,
# so `m` is always milli.
_SIZES: dict[str, dict[str, float]] = {
    "length": {
        "m metre metres meter meters": 1,
        "cm": 0.01,
        "mm": 0.001,
        "μm um": 1e-6,
        "dm": 0.1,
        "km": 1000,
        "in inch inches": 0.0254,
        "ft foot feet": 0.3048,
    },
    "time": {
        "s sec secs second seconds sek sekund sekunder": 1,
        "ms msec millisecond milliseconds": 0.001,
        "μs us": 1e-6,
        "min mins minute minutes minutt minutter": 60,
        "h hr hrs hour hours timer": 3600,
    },
    "speed": {
        "m/s m/sec m/sek mps": 1,
        "cm/s": 0.01,
        "mm/s": 0.001,
        "m/min": 1 / 60,
        "km/h km/t kph kmh": 1 / 3.6,
        "knot knots kt kts knop": 1852 / 3600,
        "ft/s fps": 0.3048,
        "mph": 0.44704,
    },
    "rate of turning": {
        "rpm 1/min r/min rev/min o/min omdr/min u/min": 1,
        "hz 1/s rps r/s rev/s": 60,
        "rad/s rad/sec": 30 / math.pi,
        "deg/s °/s": 1 / 6,
    },
    "angle": {"deg ° degree degrees grader": 1, "rad radian radians": 180 / math.pi},
    "force": {
        "n newton newtons": 1,
        "kn": 1000,
        "mn": 0.001,
        "kgf kp": 9.80665,
        "lbf": _POUND_FORCE,
    },
    "torque": {
        "nm": 1,
        "mnm nmm": 0.001,
        "ncm": 0.01,
        "knm": 1000,
        "lbfft ftlbf": _POUND_FORCE * 0.3048,
        "lbfin inlbf": _POUND_FORCE * 0.0254,
    },
    "mass": {"kg": 1, "g": 0.001, "lb": 0.45359237},
    "power": {"w": 1, "kw": 1000},
    "voltage": {"v volt volts": 1, "mv": 0.001, "μv uv": 1e-6},
    "bridge ratio": {"mv/v": 1, "v/v volts/volt": 1000, "μv/v uv/v": 0.001},
    "temperature": {"°c degc celsius c": 1},
    "density": {"kg/m3": 1},
    "plain number": {
        "- – — 1 # no nr stk count counts x rev revs ratio none dimensionless unitless": 1,
        "% percent": 0.01,
    },
}
_UNITS = {
    spelling: (dimension, size)
    for dimension, sizes in _SIZES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}


@lru_cache(maxsize=1024)
def _spelling(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).lower().replace("−", "-")
    text = re.sub(r"[\s_]per[\s_]|(?<=m)_(?=s$)|(?<=rad)_(?=s$)", "/", text.strip())
    text = re.sub(r"[\s^*·⋅._]|(?<=[a-z])-(?=[a-z])", "", text)
    if inverse := re.fullmatch(r"(.*?)(s|min|h)-1", text):
        return f"{inverse[1] or 1}/{inverse[2]}"
    return text or "-"


def dimension(unit: str) -> str | None:
    """What a unit measures; None if it is not known. No unit at all is a plain number."""
    return _UNITS.get(_spelling(unit), (None, 0))[0]


def factor(unit: str, wanted: str) -> float:
    """What a value in `unit` is multiplied by to be in `wanted`. Raises ValueError."""
    given, target = _spelling(unit), _spelling(wanted)
    if given == target:
        return 1.0
    kind, size = _UNITS.get(target, (None, 0))
    if given == "kn" and kind == "speed":  # The symbol of both the knot and the kilonewton.
        given = "knot"
    mend = f"give it in {wanted}" if target != "-" else "give a plain number"
    if given not in _UNITS:
        raise ValueError(f"the unit {shown(unit)} is not known; {mend}")
    if _UNITS[given][0] != kind:
        raise ValueError(f"the unit {shown(unit)} is for a {_UNITS[given][0]}; {mend}")
    return _UNITS[given][1] / size
