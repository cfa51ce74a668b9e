"""Finds a driver's settings class by the name that a rig gives it."""

from importlib.metadata import EntryPoint, entry_points

from drivers.base import DeviceSettings

GROUP = "towdaq.drivers"

_BUILT_IN = {
    "ni-cdaq": "drivers.cdaq.settings:CdaqSettings",
    "epos4": "drivers.epos4.settings:Epos4Settings",
    "arduino-dht11": "drivers.arduino.settings:ArduinoSettings",
    "visa": "drivers.visa.settings:VisaSettings",
    "nortek-vectrino": "drivers.nortek.settings:VectrinoSettings",
    "nortek-vector": "drivers.nortek.settings:VectorSettings",
    "nortek-aquadopp": "drivers.nortek.settings:AquadoppSettings",
    "parker-zeta": "drivers.zeta.settings:ZetaSettings",
    "hbm-quantumx": "drivers.quantumx.settings:QuantumXSettings",
}


def driver_names() -> list[str]:
    return sorted({*_BUILT_IN, *entry_points(group=GROUP).names})


def settings_class(driver: str) -> type[DeviceSettings]:
    """Raises KeyError for an unknown driver, and ImportError for one that cannot be loaded."""
    if driver in _BUILT_IN:
        point = EntryPoint(driver, _BUILT_IN[driver], GROUP)
    else:
        point = entry_points(group=GROUP)[driver]
    try:
        found: type[DeviceSettings] = point.load()
    except Exception as error:  # Another package's import can raise anything.
        raise ImportError(f"{point.value}: {error}") from error
    return found
