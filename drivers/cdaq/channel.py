"""A gRPC channel whose calls end in time. nidaqmx sets no deadline, so a hung server hangs it.

gRPC's own deadlines go by the wall clock, and a step of that can fail a sound call. So a thread
keeps these, and ends a late call by closing the connection. The next call has a new one.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import Any

import grpc
from nidaqmx.errors import RpcError

_DEADLINE = 30.0  # s; resetting a network chassis takes several
_DEADLINE_AFTER_A_MISS = 0.5
_LOOK = 0.25
_OPTIONS = (
    ("grpc.enable_http_proxy", 0),
    ("grpc.max_receive_message_length", -1),
    # A fixed window, larger than a block, saves a ping after each reply.
    ("grpc.http2.bdp_probe", 0),
    ("grpc.http2.lookahead_bytes", 4 << 20),
    # A shared pool would make a new connection sit out the old one's back-off.
    ("grpc.use_local_subchannel_pool", 1),
)


class _Connection:
    def __init__(self, server: str) -> None:
        self.channel = grpc.insecure_channel(server, _OPTIONS)
        self.methods: dict[str, Callable[..., Any]] = {}
        self.deadlines: dict[object, float] = {}
        """Of the calls under way."""


class BoundedChannel:
    def __init__(self, server: str) -> None:
        self._server = server
        self._connection = _Connection(server)
        self._seconds = _DEADLINE
        self._closing = threading.Event()
        self._keeper = threading.Thread(target=self._keep, name="gRPC deadlines", daemon=True)
        self._keeper.start()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._connection.channel, name)

    def unary_unary(self, method: str, **how: Any) -> Callable[..., Any]:
        def bounded(request: Any, **more: Any) -> Any:
            used, call = self._connection, object()
            seconds, self._seconds = self._seconds, _DEADLINE
            used.deadlines[call] = time.monotonic() + seconds
            try:
                if method not in used.methods:
                    used.methods[method] = used.channel.unary_unary(method, **how)
                return used.methods[method](request, **more)
            except (grpc.RpcError, ValueError):  # The latter is from a closed channel.
                if used is self._connection:
                    raise
                self._seconds = _DEADLINE_AFTER_A_MISS
                raise RpcError(grpc.StatusCode.DEADLINE_EXCEEDED, "Deadline Exceeded") from None
            finally:
                del used.deadlines[call]

        return bounded

    def close(self) -> None:
        self._closing.set()
        self._keeper.join()
        self._connection.channel.close()

    def _keep(self) -> None:
        while not self._closing.wait(_LOOK):
            used, now = self._connection, time.monotonic()
            if any(deadline < now for deadline in used.deadlines.copy().values()):
                self._connection = _Connection(self._server)
                used.channel.close()
