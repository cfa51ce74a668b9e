"""One connection to NI-DAQmx, on this PC or through a gRPC server, and the tasks made on it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import TYPE_CHECKING, TypeVar, cast

from nidaqmx import GrpcSessionOptions, Task
from nidaqmx.constants import TaskMode
from nidaqmx.errors import DaqError, Error
from nidaqmx.system import Device, System, WatchdogTask

from drivers import trace
from drivers.cdaq.errors import explained

if TYPE_CHECKING:
    import grpc

_T = TypeVar("_T")

_UNSUPPORTED_PROPERTY = (-200452, -200197)


def optional(read: Callable[[], _T]) -> _T | None:
    """A property that not every module has."""
    try:
        return read()
    except DaqError as error:
        if error.error_code in _UNSUPPORTED_PROPERTY:
            return None
        raise


def _open_channel(server: str) -> grpc.Channel:
    from drivers.cdaq.channel import BoundedChannel

    return cast("grpc.Channel", BoundedChannel(server))


class Session:
    """Tasks are unnamed, so that none can clash with one that a killed program left."""

    def __init__(self, name: str, server: str | None) -> None:
        self.name = name
        self._server = server
        self._channel = _open_channel(server) if server else None
        self._options = GrpcSessionOptions(self._channel, "") if self._channel else None
        self._tasks: dict[str, Task] = {}

    def doing(self, what: str) -> AbstractContextManager[None]:
        """Turns a failure into a `DeviceError` that says "while `what`"."""
        trace.note(self.name, "NI-DAQmx", what)
        return explained(self.name, what, self._server)

    def system(self) -> System:
        return System.remote(self._options) if self._options else System.local()

    def device(self, name: str) -> Device:
        return Device(name, grpc_options=self._options)

    def task(self, label: str) -> Task:
        self._tasks[label] = Task(grpc_options=self._options)
        return self._tasks[label]

    def watchdog_task(self, chassis: str, timeout: float) -> WatchdogTask:
        """The caller disposes of it."""
        return WatchdogTask(chassis, timeout=timeout, grpc_options=self._options)

    def claim(self, between: Callable[[], None] = lambda: None) -> None:
        """Reserve every task before committing any, which is how an NI 9401 is shared."""
        for mode in (TaskMode.TASK_RESERVE, TaskMode.TASK_COMMIT):
            for label, task in self._tasks.items():
                with self.doing(f"reserving {label}"):
                    task.control(mode)
                between()

    def release(self) -> None:
        for label, task in self._tasks.items():
            with self.doing(f"releasing {label}"):
                task.stop()
                task.control(TaskMode.TASK_UNRESERVE)

    def close(self) -> None:
        while self._tasks:
            dispose(self._tasks.popitem()[1])
        if self._channel:
            self._channel.close()


def dispose(task: Task | WatchdogTask) -> None:
    with suppress(Error):
        task.close()
    abandon(task)


def abandon(task: Task | WatchdogTask) -> None:
    """Forget a task as it stands. nidaqmx has no public way to, and warns of a leak otherwise."""
    task._handle = None
