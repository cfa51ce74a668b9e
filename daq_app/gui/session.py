"""What the pages share: the Lab, its live view, and a way to ask things of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal, TypeVar

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from daq_app.config.load import load_rig
from daq_app.config.rig import Rig, Rotor
from daq_app.config.row import PlanRow
from daq_app.engine.messages import Notice, Status
from daq_app.errors import InputError, RunStopped, TowdaqError
from daq_app.gui.choices import Choices
from daq_app.gui.jobs import Failed, Lane
from daq_app.gui.live.gauges import Gauges
from daq_app.gui.live.history import History
from daq_app.gui.live.words import Tone
from daq_app.gui.memory import Memory
from daq_app.lab import Lab

T = TypeVar("T")
State = Literal["closed", "connecting", "open", "closing"]

_FRAME_MS, _TICK_MS = 25, 100


class Session(QObject):
    """Used on the window's thread only. No method waits."""

    changed = Signal()
    """The state, the rig, the folder or the job is another."""
    framed = Signal()
    """Time to draw the charts."""
    ticked = Signal()
    """Ten times a second: time to show `status`."""
    noticed = Signal(Notice)
    said = Signal(str, str)
    """A tone and a text for the operator."""
    page_wanted = Signal(str)
    rig_chosen = Signal(str)
    """A rig file has been set up, and is the one to offer next."""

    def __init__(self, memory: Memory, parent: QObject) -> None:
        super().__init__(parent)
        self.memory = memory
        self.choices = Choices()
        self.state: State = "closed"
        self.failure = ""
        """Why the last connection failed."""
        self.lab: Lab | None = None
        self.rig: Rig | None = None
        self.folder: Path | None = None
        """The campaign; it and the rig stay known after disconnecting."""
        self.status = Status()
        self.now = 0.0
        """Glides after the status's time, which comes in steps, so that charts scroll evenly."""
        self.history = History()
        self.gauges: Gauges | None = None
        self.watched = 0
        """Which of the rig's rotors the read-outs show."""
        self.job = ""
        """What the rig has been asked to do; empty when it is free."""
        self.rows: Sequence[PlanRow] = ()
        self.row: PlanRow | None = None
        self.pausing = False
        self.stopping = ""
        """Why the job is being stopped, for one that waits on something other than the Lab."""
        self.stopped = ""
        """Why the last job was stopped."""
        self._lanes: list[Lane] = []
        self.files = self.add_lane("files")
        """For reading and writing files: `files.do(work, done)`."""
        self._rig_lane = self.add_lane("rig")
        self._side_lane = self.add_lane("side")
        self.ended = False
        """The window has closed; work on any thread should give up."""
        self._leaving: Callable[[], object] | None = None
        self._notes: list[str] = []
        self._frames = QTimer(self, timerType=Qt.TimerType.PreciseTimer)
        self._frames.timeout.connect(self._poll)
        self._frames.start(_FRAME_MS)
        self._ticks = QTimer(self)
        self._ticks.timeout.connect(self.ticked)
        self._ticks.start(_TICK_MS)

    @property
    def rotor_name(self) -> str:
        return list(self.rig.rotors)[self.watched % len(self.rig.rotors)] if self.rig else ""

    @property
    def rotor(self) -> Rotor | None:
        return self.rig.rotors[self.rotor_name] if self.rig else None

    @property
    def ready(self) -> bool:
        """The rig can take a job."""
        tripped = any(alarm.level == "trip" for alarm in self.status.alarms)
        stopping = self.status.phase == "safe-stop"
        return self.state == "open" and not (self.job or tripped or stopping)

    @property
    def active(self) -> bool:
        """Letting go of the rig now would stop something."""
        return bool(self.job) or self.status.moving

    @property
    def recording(self) -> bool:
        return bool(self.status.rows)

    @property
    def simulated(self) -> bool:
        return self.rig is not None and (self.choices.sim or self.rig.simulated)

    @property
    def quiet(self) -> bool:
        """No work is under way on any thread."""
        return not any(lane.pending for lane in self._lanes)

    def connect_rig(self, choices: Choices) -> None:
        """Connect, after letting go of any rig that is connected."""
        if self.state != "closed":
            self.disconnect_rig(then=lambda: self.connect_rig(choices))
            return
        self.choices, self.failure, self.stopped = choices, "", ""
        self.rig = self.folder = None
        self._enter("connecting")

        def known(rig: Rig) -> None:
            self.rig, self.folder, self.history = rig, choices.folder, History()
            self.gauges = Gauges(rig, self.history)
            self.changed.emit()

        def keep(lab: Lab) -> None:
            # A rig that is found running has prompts, and needs STOP, before it is open.
            if self.lab is None:
                self._rig_lane.post(lambda: self._adopt(lab))

        def work() -> Lab:
            rig = load_rig(choices.rig)
            self._rig_lane.post(lambda: known(rig))
            lab = Lab.open(
                choices.rig,  # A rig file's calibrations are beside it.
                choices.folder,
                sim=choices.sim,
                speed=choices.speed,
                seed=choices.seed,
                curve=choices.curve,
                faults=choices.faults,
                hands_on=choices.hands_on,
                operator=choices.operator,
                watcher=keep,
            )
            lab.monitor()
            return lab

        self._rig_lane.do(work, self._opened, self._refused)

    def disconnect_rig(
        self,
        reason: str = "The lab was closed",
        then: Callable[[], object] = lambda: None,
        *,
        attended: bool = True,
    ) -> None:
        """Stop the rig and let go of it. If `attended`, the stop's prompts can be answered."""
        if self.state == "closed":
            then()
            return
        self._leaving = then
        if self.active:
            self.stop(reason)
        if self.state == "open":
            self._enter("closing")
        if not attended and self.state == "closing" and (lab := self.lab):
            self._side_lane.do(lambda: lab.close(reason))

    def drive(
        self,
        title: str,
        work: Callable[[Lab], T],
        done: Callable[[T], object] | None = None,
        rows: Sequence[PlanRow] = (),
    ) -> None:
        """Do something that moves the rig, off this thread. `rows` are the runs that it makes."""
        lab = self.lab
        if lab is None or self.state != "open" or self.job:
            self.say("warning", "The rig is busy." if self.job else "Connect to a rig first.")
            return
        self.job, self.rows, self.row = title, rows, rows[0] if rows else None
        self.pausing, self.stopped, self.stopping = False, "", ""

        def guarded() -> T:
            if self.stopping:
                raise RunStopped(self.stopping)
            return work(lab)

        def finished(value: T) -> None:
            self._free()
            if done:
                done(value)

        def failed(error: TowdaqError) -> None:
            if isinstance(error, RunStopped) or self.state == "closing":
                self.stopped = self.stopping or str(error)
            else:
                self.complain(error)
            self._free()

        self._rig_lane.do(guarded, finished, failed)
        self.changed.emit()

    def borrow_devices(
        self, work: Callable[[], T], done: Callable[[T], object], failed: Failed
    ) -> None:
        """Disconnect, for work that opens the devices itself. The next connection waits for it."""

        def begin() -> None:
            # What the window says of the last rig, such as that it was simulated, no longer holds.
            self.rig = self.folder = None
            self.changed.emit()
            self._rig_lane.do(work, done, failed)

        self.disconnect_rig(then=begin)

    def request(self, work: Callable[[Lab], object]) -> None:
        """Ask the Lab something that moves nothing, and so need not wait for a job to end."""
        if lab := self.lab:
            self._side_lane.do(lambda: work(lab))

    def stop(self, reason: str = "Stopped by the operator") -> None:
        if self.job:
            self.stopping = self.stopping or reason
        if self.lab:
            # A lab that is closing is stopping already.
            with suppress(InputError):
                self.lab.stop(reason)

    def pause(self, wanted: bool) -> None:
        self.pausing = wanted
        if self.lab:
            self.lab.pause(wanted)
        self.changed.emit()

    def note(self, text: str) -> None:
        """Put a note in the run that is being recorded, or else in the next one."""
        self._notes.append(text)
        if not self.recording:
            self.say("info", f"The next run will get the note: {text}")

    def add_lane(self, name: str) -> Lane:
        """A thread for work that others should not wait behind. It ends with the window."""
        self._lanes.append(Lane(name, self.complain, self))
        return self._lanes[-1]

    def say(self, tone: Tone, text: str) -> None:
        self.said.emit(tone, text)

    def complain(self, error: TowdaqError) -> None:
        self.say("danger", str(error))

    def end(self) -> None:
        """Let go of the threads, once the rig is disconnected."""
        self.ended = True
        self._frames.stop()
        self._ticks.stop()
        for lane in self._lanes:
            lane.end()
        self.memory.flush()

    def _adopt(self, lab: Lab) -> None:
        if self.state == "connecting":
            self.lab = lab

    def _opened(self, lab: Lab) -> None:
        self.lab = lab
        self._follow_rig()
        self.memory.set_campaign(self.choices)
        self._enter("closing" if self._leaving else "open")

    def _refused(self, error: TowdaqError) -> None:
        self.failure = str(error)
        self._closed()

    def _closed(self, _: object = None) -> None:
        then, self._leaving = self._leaving, None
        self.lab, self.status = None, Status()
        self._enter("closed")
        if then:
            then()

    def _free(self) -> None:
        self.job, self.rows, self.row, self.pausing, self.stopping = "", (), None, False, ""
        self._follow_rig()
        self._poll()
        self.changed.emit()

    def _follow_rig(self) -> None:
        """A calibration gives the Lab another rig, and makes the read-outs' zeros void."""
        if self.lab and self.lab.rig is not self.rig:
            self.rig = self.lab.rig
            self.gauges = Gauges(self.rig, self.history)

    def _enter(self, state: State) -> None:
        self.state = state
        self.changed.emit()
        self.ticked.emit()

    def _poll(self) -> None:
        if lab := self.lab:
            self._take(lab)
        self.framed.emit()

    def _take(self, lab: Lab) -> None:
        before, status = self.status, lab.status
        self.status = status
        self.now = min(status.time, (self.now + status.time) / 2)
        self.history.add(lab.samples())
        for notice in lab.notices():
            self.history.mark(notice)
            self.noticed.emit(notice)
        if status.run is not None and self.row and status.run != before.run:
            # The runs that are chosen for a range of TSRs are named after their row, as in 3_1.
            named = {str(row.run): row for row in self.rows}
            name = str(status.run)
            self.row = named.get(name) or named.get(name.rpartition("_")[0], self.row)
        if self.gauges:
            self.gauges.follow(status, self.row)
        # A job forgets the stops and pauses that came before it had begun.
        if self.stopping and status.phase not in ("safe-stop", "save", "idle"):
            self.stop(self.stopping)
        if self.pausing:
            lab.pause()
        if self._notes and self.recording and self.state == "open":
            lab.note(self._notes.pop(0))
        if self.state == "closing" and status.phase != "safe-stop" and not self._rig_lane.pending:
            self._rig_lane.do(lab.close, self._closed, self._refused)
