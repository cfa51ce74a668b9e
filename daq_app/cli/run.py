"""towdaq run"""

from pathlib import Path
from typing import Annotated

from typer import Option

from daq_app.cli import options, output
from daq_app.cli.signals import stop_on_signals
from daq_app.errors import InputError


def run(
    plan: options.Plan,
    rig: options.Rig,
    out: options.Out,
    runs: options.Runs = None,
    again: Annotated[bool, Option("--again", help="Repeat rows that are done, too.")] = False,
    operator: Annotated[str, Option(help="A name for the run files.")] = "",
    override: Annotated[
        list[str] | None, Option(help="INTERLOCK=REASON: let an interlock only warn.")
    ] = None,
    still: Annotated[
        float | None, Option(help="Settle only until the water has been still for so many s.")
    ] = None,
    shared_revs: Annotated[
        float | None, Option(help="Put several TSRs in a tow, each with so many revolutions.")
    ] = None,
    target_u95: Annotated[
        float | None, Option(help="End a flume's run, or --choose, when Cp is known to this.")
    ] = None,
    choose: Annotated[
        bool, Option("--choose", help="Choose each sweep's TSRs as the results come in.")
    ] = False,
    sim: options.Sim = False,
    speed: options.Speed = 1.0,
    seed: options.Seed = 0,
    curve: options.Curve = None,
    fault: options.Faults = None,
    json: options.Json = False,
) -> None:
    """Run a plan in the terminal. Run it again to resume."""
    with stop_on_signals():
        from dataclasses import asdict

        from daq_app.cli.progress import CampaignProgress
        from daq_app.config.load import load_rig
        from daq_app.config.plan import load_plan
        from daq_app.config.savings import with_savings
        from daq_app.engine.preflight import admit, warnings_in_short
        from daq_app.engine.schedule import remaining
        from daq_app.lab import Lab
        from daq_app.storage.campaign import Campaign

        facility, chosen = load_rig(rig), load_plan(plan)
        chosen = chosen if runs is None else chosen.select(runs)
        chosen = with_savings(chosen, still, shared_revs, target_u95, choose=choose)
        overrides = dict(map(_override, override or []))
        rows = list(chosen.rows) if again else remaining(Campaign(out), chosen.rows)
        warnings = warnings_in_short(admit(facility, rows, out, chosen))
        with CampaignProgress(None if any(row.tsr_to for row in rows) else len(rows)) as progress:
            for warning in warnings:
                progress.say(f"Warning: {warning}.")
            with Lab.open(
                rig,
                out,
                sim=sim,
                speed=speed,
                seed=seed,
                curve=curve,
                faults=fault or (),
                operator=operator,
                overrides=overrides,
                watcher=progress.watch,
            ) as lab:
                if done := len({row.run for row in chosen.rows} - {row.run for row in rows}):
                    progress.say(
                        f"Done already in {out}: {done} of {len(chosen.rows)} rows. To run them "
                        "anew, add --again, or give another --out if the rig has changed."
                    )
                lab.run(chosen, again=again, on_result=progress.result)
                results = lab.results()
    if json:
        table = str(Path(lab.out, "results.csv"))
        output.print_json({"table": table, "runs": [asdict(result) for result in results]})
        return
    output.print_results(results)
    kind = "Simulated run" if lab.rig.simulated else "Run"
    print(f"{kind} files and results.csv are in {lab.out}")


def _override(text: str) -> tuple[str, str]:
    interlock, _, reason = text.partition("=")
    if not reason.strip():
        raise InputError(f'--override {text}: give a reason, as in "{interlock}=cable is cut".')
    return interlock.strip(), reason.strip()
