"""One connection to NI-DAQmx, on this PC or through a gRPC server, and the tasks made on it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import TYPE_CHECKING, Any, TypeVar, cast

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
_DEADLINE = 30.0  # s; resetting a network chassis takes several
_DEADLINE_AFTER_A_MISS = 0.5


def optional(read: Callable[[], _T]) -> _T | None:
    """A property that not every module has."""
    try:
        return read()
    except DaqError as error:
        if error.error_code in _UNSUPPORTED_PROPERTY:
            return None
        raise


class _Bounded:
    """A gRPC channel whose calls have a deadline, at less cost than an interceptor's.

    nidaqmx sets none, so a hung server would hang us.
    """

    def __init__(self, channel: grpc.Channel) -> None:
        self._channel = channel
        self._seconds = _DEADLINE

    def __getattr__(self, name: str) -> Any:
        return getattr(self._channel, name)

    def unary_unary(self, *method: Any, **how: Any) -> Callable[..., Any]:
        import grpc

        call = self._channel.unary_unary(*method, **how)

        def bounded(request: Any, **more: Any) -> Any:
            seconds, self._seconds = self._seconds, _DEADLINE
            try:
                return call(request, timeout=seconds, **more)
            except grpc.RpcError as error:
                if error.code() == grpc.StatusCode.DEADLINE_EXCEEDED:
                    self._seconds = _DEADLINE_AFTER_A_MISS
                raise

        return bounded


def _open_channel(server: str) -> grpc.Channel:
    import grpc

    options = [
        ("grpc.enable_http_proxy", 0),
        ("grpc.max_receive_message_length", -1),
        # A fixed window, larger than a block, saves a ping after each reply.
        ("grpc.http2.bdp_probe", 0),
        ("grpc.http2.lookahead_bytes", 4 << 20),
        # A shared pool would make a new connection sit out the old one's back-off.
        ("grpc.use_local_subchannel_pool", 1),
    ]
    return cast("grpc.Channel", _Bounded(grpc.insecure_channel(server, options)))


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
