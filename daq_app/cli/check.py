"""towdaq check"""

from __future__ import annotations

from datetime import timedelta
from typing import TYPE_CHECKING

from daq_app.cli import options, output
from daq_app.cli.output import number

if TYPE_CHECKING:
    from daq_app.engine.preflight import Prediction

_LOADS = ("thrust\nN", "torque\nN m", "power\nW")


def check(
    plan: options.Plan, rig: options.Rig, runs: options.Runs = None, json: options.Json = False
) -> None:
    """Pre-flight: predict each row's loads and times. Nothing is connected."""
    from daq_app.config.load import load_rig
    from daq_app.config.plan import load_plan
    from daq_app.engine.preflight import predict, refuse, warnings_in_short

    facility, chosen = load_rig(rig), load_plan(plan)
    rows = (chosen if runs is None else chosen.select(runs)).rows
    predictions = [predict(facility, row) for row in rows]
    duration = sum(each.duration * each.row.repeats for each in predictions)
    megabytes = sum(each.megabytes * each.row.repeats for each in predictions)
    if json:
        output.print_json(
            {
                "ok": not any(each.refusals for each in predictions),
                "duration": duration,
                "megabytes": megabytes,
                "runs": [_entry(each) for each in predictions],
            }
        )
    else:
        output.print_table(
            ["run", "kind", "m/s", "TSR", "rpm", *_LOADS, "steady\ns", "verdict"],
            [row for each in predictions for row in _rows(each)],
        )
        for text in warnings_in_short(predictions):
            print(f"Warning: {text}.")
        for text in (text for each in predictions for text in each.refusals):
            print(f"Refused: {text}.")
        print(f"The plan takes about {timedelta(seconds=round(duration))} and {megabytes:.0f} MB.")
    refuse(predictions, chosen)


def _entry(prediction: Prediction) -> dict[str, object]:
    from dataclasses import asdict

    rotors = {name: asdict(loads) for name, loads in prediction.loads.items()}
    return {
        **prediction.row.model_dump(),
        "tsr": prediction.tsr,
        **next(iter(rotors.values())),
        "rotors": rotors,
        "steady_time": prediction.steady_time,
        "run_time": prediction.duration,
        "megabytes": prediction.megabytes,
        "verdict": prediction.verdict,
        "warnings": prediction.warnings,
        "refusals": prediction.refusals,
    }


def _rows(prediction: Prediction) -> list[list[str]]:
    row = prediction.row
    return [
        [
            str(row.run),
            row.kind,
            number(row.speed, 2),
            number(prediction.tsr, 2),
            number(loads.rpm, 1),
            number(loads.thrust, 1),
            number(loads.torque, 2),
            number(loads.power, 1),
            number(prediction.steady_time, 0),
            prediction.verdict,
        ]
        for loads in prediction.loads.values()
    ]
