"""The day's plan and its results, kept up to date for the pages."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from daq_app.config.plan import load_plan, save_plan
from daq_app.config.row import PlanRow
from daq_app.errors import InputError
from daq_app.gui.live import words
from daq_app.gui.memory import anchored
from daq_app.gui.planning.draft import Draft
from daq_app.gui.planning.progress import Standing, assess
from daq_app.gui.session import Session
from daq_app.results.result import Result
from daq_app.storage.campaign import Campaign

_UNTITLED = "New plan"


class Programme(QObject):
    edited = Signal()
    assessed = Signal()
    """`standings` are new."""
    reduced = Signal()
    """`results` are new."""
    run_wanted = Signal(object)
    """Someone wants to look at the run file with this path."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self.source = ""
        self.draft = self._saved = Draft()
        self.standings: dict[int | str, Standing] = {}
        self.results: list[Result] = []
        self.runs_left = 0
        self._earlier: deque[tuple[str, Draft, Draft]] = deque(maxlen=100)
        self._campaign: Campaign | None = None
        self._seen: object = None
        self._assessed_for: object = None
        self._told: set[str] = set()
        self._run_began: float | None = None
        self._seconds_left = 0.0
        session.changed.connect(self._follow)
        session.ticked.connect(self._time_the_run)

    @property
    def name(self) -> str:
        return Path(self.source).name or _UNTITLED

    @property
    def unsaved(self) -> bool:
        return self.draft is not self._saved and bool(self.draft.lines)

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    def open(self, source: str) -> None:
        def work() -> Draft:
            draft = Draft.of(load_plan(source).rows)
            draft.plan(source)
            return draft

        self._session.files.do(work, lambda draft: self.begin(source, draft), key="open plan")

    def begin(self, source: str, draft: Draft) -> None:
        """Take up another plan, which is as it was saved."""
        if self.draft.lines:
            self._earlier.append((self.source, self.draft, self._saved))
        self._become(source, draft, draft)

    def edit(self, change: Callable[[Draft], Draft]) -> None:
        try:
            draft = change(self.draft)
        except InputError as error:
            self._session.complain(error)
        else:
            self._earlier.append((self.source, self.draft, self._saved))
            self._become(self.source, draft, self._saved)

    def undo(self) -> None:
        if self._earlier:
            source, draft, saved = self._earlier.pop()
            self._become(source, draft, self._saved if source == self.source else saved)

    def save(self, path: Path) -> None:
        draft, name = self.draft, self.name

        def saved(_: None) -> None:
            self._become(str(path), self.draft, draft)
            self._session.say("good", f"The plan is saved as {path}.")

        self._session.files.do(lambda: save_plan(draft.plan(name), path), saved)

    def start(self, only: Sequence[int] | None = None, *, again: bool = False) -> None:
        """Run what is left of the plan or of `only` its rows, or with `again` each once more."""
        session = self._session
        try:
            plan = self.draft.plan(self.name, only)
        except InputError as error:
            session.complain(error)
            return

        def finished(made: list[Result]) -> None:
            if not made:
                session.say("info", "Those runs are all done. To make one again, use Repeat.")

        def each(_: Result) -> None:
            session.files.post(self.refresh)

        to_do = [row for row in plan.rows if again or self._left(row)]
        session.drive(
            "Running the plan",
            lambda lab: lab.run(plan, again=again, on_result=each),
            finished,
            [*to_do, *(row for row in plan.rows if not (again or self._left(row)))],
        )
        session.page_wanted.emit("Run")

    def review(self, change: Callable[[], None]) -> None:
        """Write a judgement beside a run, and reduce the campaign again."""
        self._session.files.do(change)
        self.refresh()

    def standing(self, index: int) -> Standing | None:
        row = self.draft.parsed[index]
        found = self.standings.get(row.run) if isinstance(row, PlanRow) else None
        return found if found and found.row == row else None

    def outlook(self) -> str:
        """When the campaign will finish, going by pre-flight's times."""
        if not self.draft.lines:
            return "No plan"
        if not self.standings:
            return ""
        if not self.runs_left:
            return "Every run is done"
        runs = f"{self.runs_left:,} run{'s' * (self.runs_left > 1)} left"
        if not self._seconds_left:
            return runs
        seconds, session = self._seconds_left, self._session
        current = self.standings.get(session.row.run) if session.row else None
        if current and current.left and current.prediction and self._run_began is not None:
            seconds -= min(current.prediction.duration, session.status.time - self._run_began)
        if seconds > timedelta(days=1).total_seconds():
            return f"{runs} · {words.lasting(seconds)}"
        end = datetime.now() + timedelta(seconds=seconds)
        return f"{runs} · {words.lasting(seconds)} · ends {end:%H:%M}"

    def refresh(self) -> None:
        folder = self._session.folder

        def work() -> tuple[list[Result], list[str]]:
            from daq_app.results.campaign import reduce_campaign

            if folder is None or not folder.is_dir():
                return [], []
            reduction = reduce_campaign(folder)
            return reduction.results, [*reduction.warnings, *reduction.unreadable.values()]

        def done(found: tuple[list[Result], list[str]]) -> None:
            self.results, problems = found
            for problem in set(problems) - self._told:
                self._session.say("warning", problem)
            self._told = set(problems)
            self.reduced.emit()
            self._assess()

        self._session.files.do(work, done, key="results")

    def _left(self, row: PlanRow) -> int:
        return standing.left if (standing := self.standings.get(row.run)) else row.repeats

    def _become(self, source: str, draft: Draft, saved: Draft) -> None:
        self.source, self.draft, self._saved = source, draft, saved
        self._session.memory.set("campaign/plan", anchored(source))
        self.edited.emit()
        self._assess()

    def _follow(self) -> None:
        session = self._session
        seen = (session.folder, session.state, session.job, id(session.rig))
        if seen != self._seen and not session.job:
            if self._campaign is None or self._campaign.directory != session.folder:
                self._campaign = Campaign(session.folder) if session.folder else None
            self.refresh()
        self._seen = seen

    def _time_the_run(self) -> None:
        status = self._session.status
        if status.run is None:
            self._run_began = None
        elif self._run_began is None:
            self._run_began = status.time

    def _assess(self) -> None:
        draft, rig, campaign, results = self.draft, self._session.rig, self._campaign, self.results
        earlier = self.standings if rig is self._assessed_for else {}

        def work() -> dict[int | str, Standing]:
            rows = [row for row in draft.parsed if isinstance(row, PlanRow)]
            return assess(rows, rig, campaign, results, earlier)

        def done(standings: dict[int | str, Standing]) -> None:
            self.standings, self._assessed_for = standings, rig
            self.runs_left = sum(each.left for each in standings.values())
            self._seconds_left = sum(
                each.left * each.prediction.duration
                for each in standings.values()
                if each.prediction
            )
            self.assessed.emit()

        self._session.files.do(work, done, key="assess")
