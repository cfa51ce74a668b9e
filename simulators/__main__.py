"""The tank's process. It reads a `Launch` on standard input, and answers with its ports.

It ends at a second line of input, or once the input has closed and no control client is left.
"""

from __future__ import annotations

import json
import os
import signal
import sys
import tempfile
import threading
from contextlib import ExitStack
from pathlib import Path

from simulators.server import Server
from simulators.truth import Launch


def _watch_parent(server: Server, pipe: int) -> None:
    (server.quit if os.read(pipe, 1) else server.orphaned).set()


def main() -> None:
    if not (line := sys.stdin.buffer.readline()):
        return
    launch = Launch.model_validate_json(line)
    # On Windows, loading a DLL waits for as long as a thread is reading standard input.
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    with ExitStack() as cleanup:
        # Windows cannot remove the clock's file while a client still has it mapped.
        scratch = tempfile.TemporaryDirectory(prefix="towdaq-tank-", ignore_cleanup_errors=True)
        folder = cleanup.enter_context(scratch)
        server = Server(launch, Path(folder), cleanup)
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: server.quit.set())
        threading.Thread(target=_watch_parent, args=(server, pipe), daemon=True).start()
        ready = {"control": server.control_port, "devices": server.addresses, "folder": folder}
        try:
            os.write(sys.stdout.fileno(), json.dumps(ready).encode() + b"\n")
        except OSError:  # The parent has gone already.
            return
        server.run()


if __name__ == "__main__":
    main()
