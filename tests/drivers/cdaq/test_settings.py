import pytest
from pydantic import ValidationError

from drivers.cdaq.modules import Module, cautions
from drivers.cdaq.settings import CdaqSettings

WAVE = {"kind": "voltage", "channel": "cDAQ1Mod2/ai0"}
ENCODER = {"kind": "encoder", "channel": "cDAQ1Mod3/ctr0", "a": "/cDAQ1Mod3/PFI0"}
PROBE = {"counter": "cDAQ1Mod3/ctr2", "terminal": "/cDAQ1Mod3/PFI4"}


def settings(**changes):
    return CdaqSettings(
        **{"driver": "ni-cdaq", "chassis": "cDAQ1", "inputs": {"wave": WAVE}} | changes
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"inputs": {"a": WAVE | {"channel": "cDAQ1Mod2/ai0:3"}}}, "not one analogue input"),
        ({"inputs": {"a": WAVE | {"channel": "M/ai0, M/ai1"}}}, "not one analogue input"),
        ({"inputs": {"a": WAVE | {"channel": "ai0"}}}, "like cDAQ1Mod1/ai0"),
        ({"inputs": {"a": WAVE, "b": WAVE | {"channel": "/CDAQ1MOD2/AI0"}}}, "a and inputs.b both"),
        ({"inputs": {"position": ENCODER}}, "needs a bridge or a voltage"),
        ({"outputs": {"go": {"kind": "digital", "channel": "M/port0"}}}, "not one output"),
        ({"outputs": {"go": {"kind": "digital", "channel": "M/ao0"}}}, "is not digital"),
        (
            {"triggers": {"a": PROBE, "b": PROBE | {"counter": "cDAQ1/_ctr1"}}},
            "both use /cDAQ1Mod3",
        ),
        ({"triggers": {"a": PROBE}, "start_on": {"terminal": PROBE["terminal"]}}, "both use"),
        (
            {
                "outputs": {
                    "go": {"kind": "digital", "channel": "M/line0"},
                    "dump": {"kind": "digital", "channel": "M/port0/line0"},
                }
            },
            "both use M/",
        ),
        ({"triggers": {"a": PROBE | {"width": 1e5}}}, "width must be"),
        (
            {
                "inputs": {"wave": WAVE, "position": ENCODER},
                "triggers": {"a": PROBE | {"counter": "cDAQ1Mod5/ctr0"}},
            },
            "both use ctr0",
        ),
        ({"watchdog": 200}, "107"),
        ({"filter_delay": {"cDAQ1Mod1": 40}}, "filter_delay"),
    ],
)
def test_what_cannot_be_wired_is_refused(changes, words):
    with pytest.raises(ValidationError, match=words):
        settings(**changes)


def test_logging_may_start_on_an_encoders_phase():
    both = settings(inputs={"wave": WAVE, "x": ENCODER}, start_on={"terminal": ENCODER["a"]})
    assert both.awaits_trigger()
    assert not settings().awaits_trigger()


def test_the_9237s_delay_is_that_of_nis_worked_example():
    assert Module("M", "NI 9237 (DSUB)").published_delay(2000) == pytest.approx(0.0200094, abs=5e-8)


def bridge_cautions(product, *bridges):
    inputs = {
        f"b{n}": {"kind": "bridge", "channel": f"M/ai{n}"} | each for n, each in enumerate(bridges)
    }
    return cautions(settings(inputs=inputs), {"m": Module("M", product)}, 2000.0)


def test_excitation_is_held_against_the_modules_150_mw():
    assert bridge_cautions("NI 9237", *[{"excitation": 3.3}] * 4) == []
    assert bridge_cautions("NI 9237", *[{"excitation": 5, "bridge": "half"}] * 4) == []
    (caution,) = bridge_cautions("NI 9237", *[{"excitation": 5}] * 4)
    assert "286 mW" in caution


def test_differing_excitations_and_slow_modules_are_pointed_out():
    (caution,) = bridge_cautions("NI 9237", {"excitation": 2.5}, {"excitation": 3.3})
    assert "share one excitation" in caution
    (caution,) = bridge_cautions("NI 9219", {})
    assert "repeats its value" in caution
