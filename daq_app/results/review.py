"""A person's judgement of a run, kept in a small file beside it."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError, field_validator

from daq_app.config.drafts import replace_file
from daq_app.config.spelling import suggest
from daq_app.errors import InputError

__all__ = ["Review", "mark_bad", "read_review", "review_path", "set_window"]

FORMAT_VERSION = 1


class Review(BaseModel):
    """What has been said of a run since it was recorded."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    window: tuple[float, float] | None = None
    """Start and end, in s on the run's time base."""
    bad: str = ""
    """Why the run is bad; empty if it is not."""

    @field_validator("window")
    @classmethod
    def _forwards(cls, window: tuple[float, float] | None) -> tuple[float, float] | None:
        if window and window[1] <= window[0]:
            raise ValueError("the end must come after the start")
        return window


def review_path(run: str | os.PathLike[str]) -> Path:
    return Path(run).with_suffix(".review.json")


def read_review(run: str | os.PathLike[str]) -> Review:
    """The review of the run file `run`; an empty one if there is none."""
    path = review_path(run)
    try:
        # Given bytes, json tells UTF-8, UTF-16 and a byte-order mark apart.
        content = json.loads(path.read_bytes())
    except FileNotFoundError:
        return Review()
    except UnicodeDecodeError:
        raise InputError(f"{path}: not UTF-8; save it as UTF-8") from None
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: cannot be read ({error}); mend or delete it") from None
    version = content.pop("format_version", FORMAT_VERSION) if isinstance(content, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{path}: format version {version} needs a newer towdaq")
    if version != FORMAT_VERSION:
        raise InputError(f"{path}: not the review of a run; mend or delete it")
    for key in content:
        if key not in Review.model_fields:
            raise InputError(f"{path}: unknown key {key!r}{suggest(key, Review.model_fields)}")
    return _checked(path, content)


def set_window(run: str | os.PathLike[str], window: tuple[float, float] | None) -> None:
    """Reduce `run` over exactly this start and end from now on; with None, by rule again."""
    _change(Path(run), window=window)


def mark_bad(run: str | os.PathLike[str], reason: str | None) -> None:
    """Mark `run` as bad, so that it serves as no tare or repeat; with None, take the mark off."""
    if reason is not None and not reason.strip():
        raise InputError(f"{run}: give a reason for marking the run bad")
    _change(Path(run), bad=(reason or "").strip())


def _change(run: Path, **changes: Any) -> None:
    if not run.is_file():
        raise InputError(f"{run}: no such run file")
    path = review_path(run)
    review = _checked(path, read_review(run).model_dump() | changes)
    content = {"format_version": FORMAT_VERSION} | review.model_dump()
    try:
        replace_file(path, (json.dumps(content, indent=2, ensure_ascii=False) + "\n").encode())
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror})") from None


def _checked(path: Path, content: dict[str, Any]) -> Review:
    try:
        return Review.model_validate(content)
    except ValidationError as error:
        key = error.errors()[0]["loc"][0]
        wanted = "[start, end] in s, the end after the start" if key == "window" else "a reason"
        raise InputError(f"{path}: {key} is {content[str(key)]!r}; give {wanted}") from None
