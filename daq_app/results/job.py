"""Work on one run file, in a form that can be kept on disk or sent to another process."""

from __future__ import annotations

from abc import abstractmethod
from pathlib import Path
from typing import Any, ClassVar, Self

from daq_app.errors import InputError
from daq_app.results.measurement import Record
from daq_app.storage.attached import sidecars
from daq_app.storage.files import in_words


class Outcome(Record):
    """What a job gives, or why it gives nothing."""

    error: str = ""


class Job(Record):
    """Its fields are all that its outcome depends on."""

    FAILURE: ClassVar[str]
    """What is said of a file that fails in a way that nobody foresaw."""

    path: Path
    size: int
    modified_ns: int
    attached: list[tuple[str, int, int]]
    """The name, size and time of each attached stream's file."""

    @classmethod
    def on(cls, path: Path, **more: Any) -> Self:
        """On the file as it now is."""
        try:
            stat, beside = path.stat(), [(each.name, each.stat()) for each in sidecars(path)]
        except OSError as error:
            raise InputError(f"Cannot open {path}: {in_words(error)}.") from None
        attached = [(name, about.st_size, about.st_mtime_ns) for name, about in beside]
        return cls(
            path=path, size=stat.st_size, modified_ns=stat.st_mtime_ns, attached=attached, **more
        )

    def do(self) -> Outcome:
        try:
            return self._outcome()
        except InputError as error:
            return Outcome(error=str(error))
        except Exception as error:
            # One odd file must not cost the campaign its other results.
            return Outcome(error=f"{self.path} {self.FAILURE}: {error!r}")

    @abstractmethod
    def _outcome(self) -> Outcome: ...
