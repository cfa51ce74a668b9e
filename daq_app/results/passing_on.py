"""Makes a message fit for a report or an archive, which others will read."""

from __future__ import annotations

from pathlib import Path


def without_folder(text: str, folder: Path, instead: str = "") -> str:
    """Where the campaign lay on this PC is nothing to publish."""
    for place in (folder.absolute(), folder):
        if prefix := str(place / "_")[:-1]:
            text = text.replace(prefix, "\0")
    return text.replace("\0", instead)
