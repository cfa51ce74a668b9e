"""The private pipe between the front and the engine."""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from daq_app.config.rig import Rig


@dataclass(frozen=True)
class Launch:
    """The first message to an engine."""

    rig: Rig
    out: Path
    hands_on: bool = False
    rescue: bool = False


def send(pipe: IO[bytes], *messages: object) -> bool:
    """Whether the other end is still there."""
    try:
        # As one, so that classes and array types are described once.
        pipe.write(pickle.dumps(messages, pickle.HIGHEST_PROTOCOL))
        pipe.flush()
    except (OSError, ValueError):
        return False
    return True


def receive(pipe: IO[bytes]) -> Iterator[Any]:
    """Each message, until the other end has gone, even in the middle of one."""
    while True:
        try:
            yield from pickle.load(pipe)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            return
