"""Reads and writes rig files."""

import re
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from daq_app.config.bundled import PLANS, RIGS
from daq_app.config.explain import DECIMAL_POINT, check_version, refusal, validate
from daq_app.config.rig import FORMAT_VERSION, Rig
from daq_app.config.spelling import suggest
from daq_app.config.text import decode, shown
from daq_app.errors import InputError
from drivers.registry import driver_names, settings_class

__all__ = ["bundled_plans", "bundled_rigs", "dump_rig", "load_rig", "validate"]

MAX_MEGABYTES = 1

# What a line that TOML refuses looks like, and the mend.
_SLIPS = (
    (r"=\s*[-+]?\d+,\d", DECIMAL_POINT),
    (r"[“”„‘’«»]", 'use straight quotes (")'),
    (r'=\s*"[^"]*\\', "put text that has backslashes in single quotes"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*[-+]?\.\d", "write a 0 before the decimal point"),
    (r"=\s*[-+]?[\d.]+ *[A-Za-z°%]", "write the number without its unit"),
    (r"=\s*(?!true|false)[A-Za-z]", "put text in quotes"),
    (r"\u2212|\u2013|\u00a0", "retype the line: it has a typographic dash or space"),
)


def bundled_rigs() -> list[str]:
    return RIGS.names()


def bundled_plans() -> list[str]:
    return PLANS.names()


def load_rig(rig: str | Path) -> Rig:
    """The rig in a TOML file, or the bundled rig of that name."""
    source = str(rig)
    table = _parse(decode(RIGS.read(rig, MAX_MEGABYTES), source), source)
    check_version(table.get("format_version", FORMAT_VERSION), FORMAT_VERSION, source)
    if isinstance(devices := table.get("devices"), dict):
        for name, device in devices.items():
            _check_device(name, device, source)
    if isinstance(rotors := table.get("rotors"), dict):
        for name, rotor in rotors.items():
            _read_blade_files(name, rotor, source)
    return validate(Rig, table, source)


def dump_rig(rig: Rig) -> str:
    """The rig as TOML, with its defaults written out, and a blade's tables in place of paths."""
    table = rig.model_dump(exclude_none=True)
    for name, rotor in rig.rotors.items():
        if "curve" not in rotor.model_fields_set:  # It must go on following the blade.
            del table["rotors"][name]["curve"]
    return tomli_w.dumps(table)


def _parse(text: str, source: str) -> dict[str, Any]:
    if not text.strip():
        raise InputError(f"{source}: the file is empty")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        why, _, place = str(error).rpartition(" (at ")
    except (RecursionError, ValueError):
        raise InputError(f"{source}: a value is too long or nested too deeply") from None
    # A later format may also use TOML that this release cannot parse.
    if version := re.search(r"^format_version *= *(\d{1,9})\b", text, re.MULTILINE):
        check_version(int(version[1]), FORMAT_VERSION, source)
    lines = text.rstrip().split("\n")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()
    if why.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        mend = "it is given twice; remove one"
    else:
        slips = (mend for slip, mend in _SLIPS if re.search(slip, line.partition("#")[0]))
        mend = next(slips, why[0].lower() + why[1:])
    raise InputError(f"{source}, line {number}: {shown(line)} is not valid TOML: {mend}")


def _check_device(name: str, table: object, source: str) -> None:
    """Checked apart from the rig, so that suggestions come from this driver's own keys."""
    keys = ("devices", name)
    if not isinstance(table, dict):
        raise refusal(source, keys, f"must be a table, not {shown(table)}")
    driver, drivers = table.get("driver"), driver_names()
    if driver not in drivers:
        why = "missing" if driver is None else f"unknown driver {shown(driver)}"
        raise refusal(source, (*keys, "driver"), why + suggest(driver or "", drivers))
    try:
        settings = settings_class(str(driver))
    except ImportError as error:
        why = f"the driver cannot be loaded ({error}); install its package again"
        raise refusal(source, (*keys, "driver"), why) from None
    validate(settings, table, source, keys)


def _read_blade_files(name: str, rotor: object, source: str) -> None:
    """Puts the rows of the files that a rotor's blade names, relative to the rig, in its table."""
    if not isinstance(rotor, dict) or not isinstance(blade := rotor.get("blade"), dict):
        return
    from daq_app.config.blade_files import read_polar, read_stations

    radius = rotor.get("radius")
    # A radius that is no length is refused with the rest of the rig.
    scale = radius if isinstance(radius, int | float) and 0 < radius < 500 else 1.0
    for key in ("stations", "polar"):
        if isinstance(blade.get(key), str):
            # A rig written on Windows must also load elsewhere.
            path = Path(source).parent / blade[key].replace("\\", "/")
            try:
                blade[key] = read_polar(path) if key == "polar" else read_stations(path, scale)
            except InputError as error:
                raise refusal(source, ("rotors", name, "blade", key), str(error)) from None
