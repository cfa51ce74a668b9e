"""The example under "Adding a device" works as it is printed."""

import re
from pathlib import Path

import pytest

from daq_app import InputError
from daq_app.config.load import load_rig
from drivers import registry
from tests.drivers.wire import Wire, acquire, rows

PAGE = Path(__file__).parents[2] / "docs" / "devices.md"


class Thermometer(Wire):
    def heard(self, data):
        if data == b"T?\n":
            self.send(b"16.25\n", self.clock.time + 0.01)


def test_the_example_is_found_by_its_entry_point_and_reads(monkeypatch, tmp_path):
    page = PAGE.read_text(encoding="utf-8")
    (tmp_path / "my_lab").mkdir()
    code = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    (tmp_path / "my_lab/thermometer.py").write_text(code, encoding="utf-8")
    group, name, target = re.search(r'entry-points\."(.*)"\]\n(\w+) = "(.*)"', page).groups()
    (info := tmp_path / "my_lab-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: my_lab\nVersion: 1\n", encoding="utf-8")
    (info / "entry_points.txt").write_text(f"[{group}]\n{name} = {target}\n", encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    wire = Thermometer(monkeypatch)
    device = registry.settings_class(name)(driver=name, port="COM9").create("water", wire.clock)
    device.connect()
    device.start(False)
    assert [row[2] for row in rows(acquire(device, wire.clock, 1), "water")] == [16.25] * 5
    device.close()


def test_a_driver_that_cannot_be_imported_is_named(monkeypatch):
    monkeypatch.setitem(registry._BUILT_IN, "visa", "not_installed:Settings")
    with pytest.raises(InputError, match=r"wave_gauge.driver.*cannot be loaded.*not_installed"):
        load_rig("marinlab")
