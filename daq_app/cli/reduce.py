"""towdaq reduce"""

from __future__ import annotations

import sys

import typer

from daq_app.cli import options, output, reducing
from daq_app.errors import InputError


def reduce(
    directory: options.Folder,
    window: reducing.Window = "auto",
    inflow: reducing.Inflow = None,
    blockage: reducing.Blockage = None,
    calibrations: reducing.Calibrations = None,
    json: options.Json = False,
) -> None:
    """Reduce a campaign's runs to DIR/results.csv. No run file is changed."""
    from dataclasses import asdict

    from daq_app.cli.bar import bar
    from daq_app.importers.pairing import attach_inbox
    from daq_app.results.campaign import reduce_campaign
    from daq_app.results.flow.table import flow_table

    settings = reducing.chosen(directory, window, inflow, blockage, calibrations)
    with bar("Reducing") as progress:
        # First, because an LDV's file may give the inflow.
        unattached = attach_inbox(directory)
        reduction = reduce_campaign(directory, progress, options=settings)
        flow = flow_table(directory, reduction.results)
    results, warnings = reduction.results, [*reduction.warnings, *unattached, *flow.warnings]
    if json:
        output.print_json(
            {
                "table": reduction.table,
                "flow_table": flow.path,
                "options": asdict(settings),
                "runs": [asdict(result) for result in results],
                "unreadable": {path.name: why for path, why in reduction.unreadable.items()},
                "warnings": warnings,
            }
        )
    elif results:
        output.print_results(results)
        for result in results:
            for flag in result.flags:
                print(f"Run {result.run} ({result.path.name}): {flag}")
        simulated = ", of simulated runs" * all(result.simulated for result in results)
        for table in filter(None, (reduction.table, flow.path)):
            print(f"Wrote {table}{simulated}")
    for warning in (*reduction.unreadable.values(), *warnings):
        print(f"Warning: {warning}", file=sys.stderr)
    if not results:
        what = "no run that could be reduced" if reduction.unreadable else "no run files (.h5)"
        raise InputError(f"{directory} holds {what}.")
    if reduction.table is None:
        raise typer.Exit(InputError.exit_status)
