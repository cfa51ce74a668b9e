"""The one door to a rig, for the window, the command line and scripts."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from concurrent.futures import wait as wait_for
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from daq_app.config.calibration import calibration_folder, with_calibrations
from daq_app.config.load import load_rig
from daq_app.config.plan import Plan, load_plan, make_row
from daq_app.config.rig import ChannelSettings, Rig
from daq_app.config.row import PlanRow
from daq_app.engine.alarms import check_override
from daq_app.engine.messages import Notice, Prompt, Samples, Status
from daq_app.engine.preflight import admit
from daq_app.engine.schedule import remaining, take_next
from daq_app.errors import InputError, RunStopped, TowdaqError
from daq_app.host.pipe import Launch
from daq_app.host.supervisor import Supervisor
from daq_app.results.result import Result
from daq_app.script import Steps
from daq_app.service import Service
from daq_app.storage.campaign import Campaign
from daq_app.terminal import TerminalOperator

_POLL = 0.1


class Lab:
    """A connected rig and its campaign folder. Make one with `Lab.open`.

    Methods that move the rig wait until they are done, one at a time. They raise InputError when
    nothing has moved, and RunStopped when the rig was stopped. Any thread may call the others.
    """

    def __init__(self, rig: Rig, out: Path, records: Path, watcher: Callable[[Lab], None]) -> None:
        self.rig = rig
        self.out = out
        self.calibrations = records
        """The folder of the rig's calibration records."""
        self.steps = Steps(self._step)
        """Single steps with nothing recorded."""
        self.service = Service(self._step, self._calibrate)
        self._campaign = Campaign(out)
        self._watcher = watcher
        self._engine: Supervisor
        self._resources = ExitStack()
        self._busy = threading.RLock()
        self._sending = threading.Lock()
        self._stopped: str | None = None
        self._pausing = False

    @classmethod
    def open(
        cls,
        rig: str | Path | Rig,
        out: str | Path = "data",
        *,
        sim: bool = False,
        speed: float = 20.0,
        seed: int = 0,
        curve: str | Path | None = None,
        faults: Sequence[str] = (),
        hands_on: bool = False,
        operator: str = "",
        overrides: Mapping[str, str] | None = None,
        watcher: Callable[[Lab], None] | None = None,
    ) -> Lab:
        """Connect to `rig`, a path or a bundled name, and record into the folder `out`.

        With `sim` it is the virtual tank, at up to `speed` times real time, whose manual steps
        are done for you unless `hands_on`. `watcher` is called ten times a second on a thread
        that is waiting for the rig; the default shows prompts and alarms in the terminal.
        """
        records = calibration_folder(rig, out)
        rig = rig if isinstance(rig, Rig) else load_rig(rig)
        if (curve or faults) and (rig.simulated or not sim):
            mend = "give it to `towdaq sim`" if rig.simulated else "add --sim (sim=True)"
            raise InputError(f"A curve or a fault is for a new virtual tank; {mend}.")
        for interlock, reason in (overrides or {}).items():
            check_override(rig, interlock, reason)
        lab = cls(rig, Path(out).absolute(), records, watcher or TerminalOperator())
        lab._refuse_mixing(sim or rig.simulated)
        with ExitStack() as resources:
            if sim and not rig.simulated:
                from daq_app.simulation import SimOptions, start_tank

                options = SimOptions(
                    speed, seed, Path(curve) if curve else None, tuple(faults), folder=lab.out
                )
                lab.rig = resources.enter_context(start_tank(rig, options)).rig
            lab.rig, cautions = with_calibrations(lab.rig, records)
            lab._engine = Supervisor(Launch(lab.rig, lab.out, hands_on))
            lab._warn(cautions)
            resources.callback(lab._engine.close, "The lab was closed", partial(lab._watcher, lab))
            for interlock, reason in (overrides or {}).items():
                lab.override(interlock, reason)
            lab._await(lab._engine.connected)
            lab._engine.recover()
            lab.set_operator(operator)
            lab._resources = resources.pop_all()
        return lab

    def close(self, reason: str = "The lab was closed") -> None:
        """Stop the rig if it is moving, save any run, and let go of the devices."""
        self._stopped = self._stopped or reason
        self._engine.close(reason, partial(self._watcher, self))
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self.close(_reason(error) if error else "The lab was closed")

    def run(
        self,
        plan: str | Path | Plan,
        runs: str | None = None,
        *,
        again: bool = False,
        on_result: Callable[[Result], None] | None = None,
    ) -> list[Result]:
        """Run the rows of `plan` that the folder lacks, or with `again` each of them once more.

        `runs` picks rows, as in "0-3,7". Returns the results of the runs that were made.
        """
        with self._job():
            plan = plan if isinstance(plan, Plan) else load_plan(plan)
            rows = (plan.select(runs) if runs else plan).rows
            queue = list(rows) if again else remaining(self._campaign, rows)
            admit(self.rig, queue, self.out, plan)
            return self._run(queue, on_result)

    def tow(
        self,
        speed: float,
        tsr: float | None = None,
        *,
        rpm: float | None = None,
        wave_height: float | None = None,
        wave_period: float | None = None,
        duration: float | None = None,
        settle: float | None = None,
        note: str = "",
    ) -> Result:
        """One whole run. With neither `tsr` nor `rpm` it is a tare-drag tow."""
        return self._single(
            speed=speed,
            tsr=tsr,
            rpm=rpm,
            wave_height=wave_height,
            wave_period=wave_period,
            duration=duration,
            settle=settle,
            note=note,
        )

    def tare_torque(self, rpm: float, *, duration: float | None = None) -> Result:
        return self._single(kind="tare-torque", rpm=rpm, duration=duration)

    def zero(self, *, duration: float | None = None) -> Result:
        return self._single(kind="zero", duration=duration)

    @contextmanager
    def record(self, note: str = "") -> Iterator[Steps]:
        """Record whatever steps the block takes, as one run. An exception stops the rig."""
        with self._job():
            steps = Steps(partial(self._call, recorded=True))
            self._call("record", run=self._campaign.next_run(), note=note)
            try:
                yield steps
            except BaseException as error:
                self.stop(_reason(error))
                self._await_safe()
                raise
            steps.path = self._call("finish", recorded=True)

    def results(self) -> list[Result]:
        """Bring results.csv up to date, and return its rows."""
        from daq_app.results.campaign import reduce_campaign

        reduction = reduce_campaign(self.out)
        self._warn(reduction.warnings)
        return reduction.results

    def stop(self, reason: str = "Stopped by the operator") -> None:
        """Stop the rig safely. Returns at once; whatever is running raises RunStopped."""
        with self._sending:
            self._stopped = self._stopped or reason
            self._engine.send("stop", reason=reason)

    def pause(self, wanted: bool = True) -> None:
        """Let `run` return after the present run."""
        self._pausing = wanted

    def skip_settle(self) -> None:
        """End the wait for still water. The run file says so."""
        self._engine.send("skip_settle")

    def answer(self, prompt: Prompt) -> None:
        """Confirm that one of `status.prompts` has been done."""
        self._engine.send("answer", prompt_id=prompt.id)

    def note(self, text: str) -> None:
        """Put a note among the events of the run that is being recorded."""
        self._engine.send("note", text=text)

    def acknowledge(self) -> None:
        """Unlatch the trips. Raises RunStopped if a cause is still there."""
        self._await(self._engine.send("acknowledge"))

    def override(self, interlock: str, reason: str | None) -> None:
        """Let an interlock only warn, until `reason` is None. Each run file gets the reason."""
        check_override(self.rig, interlock, reason)
        self._engine.set("override", key=interlock, reason=reason)

    def set_operator(self, name: str) -> None:
        self._engine.set("operator", name=name)

    def monitor(self, on: bool = True) -> None:
        """Have the engine send the live view, for `samples`."""
        self._engine.set("monitor", on=on)

    @property
    def status(self) -> Status:
        return self._engine.status

    def notices(self) -> list[Notice]:
        """The events since the last call."""
        notices = self._engine.notices
        return [notices.popleft() for _ in range(len(notices))]

    def samples(self) -> list[Samples]:
        """The live view since the last call; what is not fetched in time is dropped."""
        samples = self._engine.samples
        return [samples.popleft() for _ in range(len(samples))]

    def _warn(self, warnings: Sequence[str]) -> None:
        self._engine.notices.extend(Notice(self.status.time, "warning", text) for text in warnings)

    def _single(self, **set_points: Any) -> Result:
        with self._job():
            queue = [make_row(self._campaign.next_run(), **set_points)]
            admit(self.rig, queue, self.out)
            return self._run(queue)[0]

    def _run(
        self, rows: list[PlanRow], on_result: Callable[[Result], None] | None = None
    ) -> list[Result]:
        made = []
        while tow := take_next(self.rig, self._campaign, rows):
            try:
                path = self._call("run", rows=tow)
            except (RunStopped, KeyboardInterrupt):
                self._await_safe()
                self.results()
                raise
            for result in self.results():
                if result.path.name == path.name:
                    made.append(result)
                    if on_result:
                        on_result(result)
            if tow[0].speed:
                self._call("return")
            if self._pausing:
                break
        return made

    def _calibrate(self, channels: Mapping[str, ChannelSettings]) -> None:
        rig = self.rig.model_copy(update={"channels": {**self.rig.channels, **channels}})
        self._step("calibrate", channels=rig.channels)
        self.rig = rig
        self._engine.launch = replace(self._engine.launch, rig=rig)

    def _step(self, name: str, **arguments: Any) -> Any:
        with self._job():
            return self._call(name, **arguments)

    @contextmanager
    def _job(self) -> Iterator[None]:
        if not self._busy.acquire(blocking=False):
            raise InputError("The rig is busy with another run. Wait for it, or stop it.")
        try:
            self._stopped, self._pausing = None, False
            yield
        finally:
            self._busy.release()

    def _call(self, name: str, **arguments: Any) -> Any:
        with self._sending:
            if self._stopped:
                raise RunStopped(self._stopped)
            answer = self._engine.send(name, **arguments)
        return self._await(answer)

    def _await(self, answer: Future[Any]) -> Any:
        try:
            while not answer.done():
                wait_for([answer], _POLL)
                self._watcher(self)
        except BaseException as error:
            self.stop(_reason(error))
            raise
        return answer.result()

    def _await_safe(self) -> None:
        # Another thread may have closed the lab, which waits for the same.
        with suppress(TowdaqError):
            self._await(self._engine.send("await_safe"))

    def _refuse_mixing(self, simulated: bool) -> None:
        """A simulated run must never pass for a row's real one, nor serve as its tare."""
        runs = self._campaign.runs() if self.out.is_dir() else []
        if other := next((run for run in runs if run.simulated != simulated), None):
            kind = "simulated" if other.simulated else "real"
            raise InputError(f"{self.out} holds {kind} runs. Choose another folder with --out.")


def _reason(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return str(error) or "Stopped with Ctrl-C"
    if isinstance(error, RunStopped):
        return str(error)
    return f"The script failed: {type(error).__name__}: {error}"
