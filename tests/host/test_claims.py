import tempfile

import pytest

from daq_app.config.load import load_rig
from daq_app.errors import InputError
from daq_app.host.claims import claim_devices


def test_a_claim_outlasts_refused_ones_and_leaves_no_file(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    rig = load_rig("marinlab")
    with claim_devices(rig):
        for _ in range(2):
            with pytest.raises(InputError, match="another towdaq"), claim_devices(rig):
                pass
        assert len(list(tmp_path.iterdir())) == len(rig.devices)
    assert not list(tmp_path.iterdir())
