"""Opens and finishes the recording of a run."""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from pathlib import Path

from pydantic import JsonValue

from daq_app.config.rig import AutoCarriage
from daq_app.config.row import PlanRow
from daq_app.engine.bench import Bench
from daq_app.storage.campaign import Campaign
from daq_app.storage.header import Attribute, RunHeader
from daq_app.storage.recorder import Recorder


class Recording:
    def __init__(self, bench: Bench, campaign: Campaign) -> None:
        self._bench = bench
        self._campaign = campaign
        self._software = f"towdaq {version('towdaq')}"
        # Runs are put in order by their starts, so a step of the wall clock must not reach those.
        self._epoch = datetime.now(UTC) - timedelta(seconds=time.perf_counter())
        self.operator = ""

    @property
    def open(self) -> bool:
        return self._bench.log.recorder is not None

    def begin(
        self,
        run: int | str,
        attributes: Mapping[str, Attribute],
        row: PlanRow | None = None,
        armed: Callable[[], bool] = lambda: False,
    ) -> None:
        """Start logging. Returns when the first sample is in, which may await an outside edge.

        `armed` is called when the devices are ready, and says whether it has sent for that edge.
        """
        bench = self._bench
        bench.check()
        path = self._campaign.new_path(run)
        recorder = Recorder(path, self._header(run, attributes, row))
        bench.log.recorder = recorder
        bench.desk.announce(run, path.stem)
        for key, reason in bench.alarms.overrides.items():
            bench.log.event("override", f"{key}: {reason}")
        for alarm in bench.alarms.all():
            bench.log.event("warning", f"{alarm.key}: {alarm}")
        waiting = {name for name, device in bench.rig.devices.items() if device.awaits_trigger()}
        if waiting:
            bench.enter("arm")
        bench.acquisition.switch(recorder)
        feeds = [f for f in bench.acquisition.feeds.values() if f.header.device in waiting]
        before = [feed.blocks for feed in feeds]
        edge_comes = armed()
        if waiting:
            if not edge_comes:
                bench.desk.ask("trigger", "Send the start edge", needs_answer=False)
            # The driver ends this wait with a fault at its own time-out.
            bench.wait_for(lambda: [feed.blocks for feed in feeds] != before, float("inf"))
        bench.desk.withdraw()

    def finish(self) -> Path:
        """End logging and build the run file: complete, unless the rig was stopped."""
        bench, recorder = self._bench, self._bench.log.recorder
        assert recorder
        bench.acquisition.switch(None)
        bench.log.recorder = None
        reason = bench.stop_reason
        bench.desk.enter("save")
        return recorder.finish("complete" if reason is None else "aborted", reason or "")

    def _header(
        self, run: int | str, attributes: Mapping[str, Attribute], row: PlanRow | None
    ) -> RunHeader:
        bench, rig = self._bench, self._bench.rig
        meta: dict[str, JsonValue] = {
            "rig": rig.model_dump(mode="json"),
            "devices": {device.name: device.describe() for device in bench.acquisition.devices()},
        }
        inflows = [rotor.inflow for rotor in rig.rotors.values()]
        measured = isinstance(rig.carriage, AutoCarriage) or all(inflows)
        started = self._epoch + timedelta(seconds=time.perf_counter())
        root: dict[str, Attribute] = {
            "run": run,
            "kind": row.kind if row else "record",
            "rig": rig.name,
            "simulated": rig.simulated,
            "started_utc": started.isoformat(timespec="milliseconds"),
            "software": self._software,
            "operator": self.operator,
            "speed_source": "measured" if measured else "nominal",
            **attributes,
        }
        if row:
            meta["plan_row"] = row.model_dump(mode="json")
        if bench.alarms.overrides:
            root["overrides"] = json.dumps(bench.alarms.overrides, ensure_ascii=False)
        streams = bench.acquisition.headers()
        return RunHeader(attributes=root, meta=meta, streams=streams, started=bench.clock.now())
