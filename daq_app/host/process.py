"""One engine process, as the front sees it."""

from __future__ import annotations

import itertools
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from typing import Any

from daq_app.engine.messages import Call, Notice, Reply, Samples, Status
from daq_app.errors import RunStopped
from daq_app.host.pipe import Launch, receive, send

# Seconds without a heartbeat after which the engine is ended. Its imports come before the first.
_HUNG, _HUNG_AT_START = 4.0, 120.0
_TICK = 0.1
_LOG = "engine.log"
# Libraries' own threads are kept out of the engine. Without its event engine, gRPC reads a reply
# on the thread that waits for it, and not by way of two others.
_THREADS = {"OPENBLAS_NUM_THREADS": "1", "GRPC_EXPERIMENTS": "-event_engine_client"}


class EngineDied(RunStopped):
    """The engine's process ended or hung before it answered."""


class EngineProcess:
    def __init__(self, launch: Launch, news: Callable[[Status | Notice | Samples], None]) -> None:
        self._news = news
        self._out = launch.out
        self._ids = itertools.count(1)
        self._lock = threading.Lock()
        self._pending: dict[int, Future[Any]] = {0: Future()}
        self.connected = self._pending[0]
        self.ended = threading.Event()
        self.finished = False
        """It ended of its own accord, having made the rig safe."""
        self._patience = _HUNG_AT_START
        self._death = "The engine died"
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        # In a session or console of its own, so that neither Ctrl-C nor a closed terminal ends it.
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        # -P and PYTHONPATH: this very towdaq, and not a `drivers` folder in the user's directory.
        path = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "daq_app.host"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env={**os.environ, **_THREADS, "PYTHONPATH": os.pathsep.join(path)},
            start_new_session=True,
            creationflags=flags,
        )
        assert self._process.stdin
        self._pipe = self._process.stdin
        self._threads = [
            threading.Thread(target=self._listen, name="engine news", daemon=True),
            threading.Thread(target=self._watch, name="engine watch", daemon=True),
        ]
        for thread in self._threads:
            thread.start()
        with self._lock:
            send(self._pipe, launch)

    def call(self, name: str, /, **arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        with self._lock:
            if self.ended.is_set():
                future.set_exception(EngineDied(self._death))
            else:
                self._pending[number := next(self._ids)] = future
                send(self._pipe, Call(number, name, arguments))
        return future

    def join(self) -> None:
        for thread in self._threads:
            thread.join()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as pipe:
            for message in receive(pipe):
                if isinstance(message, Reply):
                    future = self._pending.pop(message.id)
                    if message.error:
                        future.set_exception(message.error)
                    else:
                        future.set_result(message.value)
                    continue
                if isinstance(message, Status):
                    self._patience = _HUNG
                self._news(message)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_HUNG)
        self._process.kill()
        self.finished = self._process.wait() == 0
        self._keep_errors()
        with self._lock:
            with suppress(OSError):
                self._pipe.close()
            self.ended.set()
        for future in self._pending.values():
            future.set_exception(EngineDied(self._death))

    def _watch(self) -> None:
        # Ticks are counted, not timed, so that a freeze of this process is not the engine's.
        while not self.ended.wait(_TICK):
            self._patience -= _TICK
            if self._patience < 0:
                self._death = "The engine hung"
                self._process.kill()

    def _keep_errors(self) -> None:
        with self._errors, suppress(OSError):
            self._errors.seek(0)
            if text := self._errors.read():
                with (self._out / _LOG).open("ab") as log:
                    log.write(text)
                self._death += f" (see {self._out / _LOG})"
