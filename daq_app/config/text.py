"""Reads a user's file within a size limit, and decodes it however it was saved."""

import codecs
import re
from pathlib import Path

from daq_app.errors import InputError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
# What other encodings look like when they are read as cp1252: UTF-8's pairs; whole words of
# accented letters that no Western language would put together; and the ø, å and æ within a word
# that Excel saved as CSV (MS-DOS) or CSV (Macintosh).
_NOT_CP1252 = re.compile(
    r"[ÂÃ][\xa0-\xbf†˜…]|â€|(?:(?![æøåÆØÅäöüÄÖÜßéÉ°µ²³±×«»·])[\xa1-\xff]){3}"
    r"|[A-Za-z][›†¿Œ¾][a-z]"
)


def check_size(size: int, megabytes: float, source: str) -> None:
    if size > megabytes * 1e6:
        raise InputError(
            f"{source}: larger than the limit of {megabytes:g} MB. Is it the right file?"
        )


def read_bytes(path: Path, megabytes: float) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder; give a file")
        if not path.is_file():
            raise InputError(f"{path}: no such file")
        check_size(path.stat().st_size, megabytes, str(path))
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Is it open in another program?"
        ) from None


def decode(data: bytes, source: str) -> str:
    """The text, with plain line ends. Unmarked text that is not UTF-8 is taken as cp1252."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            data, encodings = data[len(mark) :], [encoding]
            break
    else:
        encodings = _unmarked(data[:400])
    for encoding in encodings:
        try:
            text = plain(data.decode(encoding), source)
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            continue
        if encoding != "cp1252" or not _NOT_CP1252.search(text):
            return text
    if b"\0" in data and len(encodings) > 1:
        raise InputError(f"{source}: this is not a text file")
    raise InputError(f"{source}, line {line}: unreadable characters; save the file as UTF-8")


def plain(text: str, source: str) -> str:
    """Without byte-order marks or DOS's end-of-file mark, and with plain line ends."""
    if "\0" in text:
        raise InputError(f"{source}: this is not a text file, or it is damaged")
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def shown(value: object) -> str:
    """A user's value in a message: quoted if it is text, on one line and of bounded length."""
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _unmarked(start: bytes) -> list[str]:
    # In UTF-16, every other byte of Latin text is zero.
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return [encoding]
    return ["utf-8", "cp1252"]
