"""The journal's bytes, version 1. docs/run-file.md describes them."""

from __future__ import annotations

import json
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from xxhash import xxh3_64
from xxhash import xxh3_64_intdigest as checksum

from daq_app.errors import InputError
from daq_app.storage.header import RunHeader
from drivers.base import Block, Floats

VERSION = 1
MAGIC = b"\x89TOWDAQ\n"

# Every later version must keep this head: it is how an older release knows a newer journal.
# Magic, version, kind, payload's length, journal's id, record's number, payload's checksum.
_HEAD = struct.Struct("<8sHHIQQQ")
_HEAD_CHECK = struct.Struct("<Q")
HEAD_SIZE = _HEAD.size + _HEAD_CHECK.size
# Stream, rows, first, stamp, error.
_BLOCK = struct.Struct("<IIQdd")
_FLOAT = np.dtype("<f8")
_SEARCH = 1 << 16
_LARGE = 1 << 17

Part = bytes | memoryview


class Kind(IntEnum):
    HEADER = 1
    BLOCK = 2
    MARK = 3
    NOTE = 4


class Record(NamedTuple):
    kind: int
    journal_id: int
    number: int
    checksum: int
    payload: bytes
    offset: int


@dataclass(frozen=True)
class Damage:
    """A stretch of a journal that gave no record."""

    offset: int
    size: int
    at_end: bool


class Hopeless(InputError):
    """Nothing can be made of a journal."""


class NewerJournal(InputError):
    """A later release wrote a journal."""


def put_record(
    room: memoryview,
    kind: Kind,
    journal_id: int,
    number: int,
    parts: Sequence[Part],
    tail: Part = b"",
) -> None:
    """Fill `room`, which is `record_size(parts)` long. The record ends with `tail`, not copied."""
    end = HEAD_SIZE
    for part in parts:
        start, end = end, end + len(part)
        room[start:end] = part
    if tail:
        digest = xxh3_64(room[HEAD_SIZE:])
        digest.update(tail)
        check = digest.intdigest()
    else:
        check = checksum(room[HEAD_SIZE:])
    fields = _HEAD.pack(
        MAGIC, VERSION, kind, end + len(tail) - HEAD_SIZE, journal_id, number, check
    )
    room[:HEAD_SIZE] = fields + _HEAD_CHECK.pack(checksum(fields))


def record_size(parts: Sequence[Part]) -> int:
    return HEAD_SIZE + sum(map(len, parts))


def needs_no_copy(part: Part) -> bool:
    """Whether `part` is worth a write of its own, and cannot change while it waits for it."""
    if len(part) < _LARGE or not isinstance(part, memoryview):
        return False
    array = part.obj
    return part.readonly and isinstance(array, np.ndarray) and array.base is None


def encode_json(value: object) -> bytes:
    # Escaping to ASCII carries any text, and keeps the magic out of it.
    return json.dumps(value, ensure_ascii=True).encode("ascii")


def decode_json(payload: bytes) -> Any:
    return json.loads(payload)


def encode_block(stream: int, block: Block, polled: bool) -> Sequence[Part]:
    fields = _BLOCK.pack(stream, len(block.data), block.first, block.stamp, block.error)
    data = _bytes_of(block.data)
    return (fields, data, _bytes_of(block.times)) if polled else (fields, data)


def _bytes_of(values: Floats | None) -> Part:
    array = np.ascontiguousarray(values, _FLOAT)
    return array.data.cast("B") if array.size else b""


def decode_block(payload: bytes, header: RunHeader) -> Block:
    index, rows, first, stamp, error = _BLOCK.unpack_from(payload)
    stream = header.streams[index]
    values = np.frombuffer(payload, _FLOAT, offset=_BLOCK.size)
    size = len(values) - rows * stream.polled
    data = values[:size].reshape(rows, -1)
    return Block(stream.name, first, data, stamp, values[size:] if stream.polled else None, error)


def read_header(file: BinaryIO) -> tuple[int, RunHeader]:
    """The journal's id, and the first sound copy of its header."""
    for record in _sound_records(file):
        if record.kind == Kind.HEADER:
            return record.journal_id, RunHeader.model_validate(decode_json(record.payload))
    raise Hopeless("it has no readable header, so its samples cannot be named or scaled")


def read_records(file: BinaryIO, journal_id: int) -> Iterator[Record | Damage]:
    """Each sound record once and in order, with the damage between them."""
    size = file.seek(0, 2)
    end = number = 0
    for record in _sound_records(file):
        # After a power cut a file can show sectors of a journal that was removed earlier.
        if record.journal_id != journal_id or record.number < number:
            continue
        if record.offset > end or record.number > number:
            yield Damage(end, record.offset - end, at_end=False)
        yield record
        end = record.offset + HEAD_SIZE + len(record.payload)
        number = record.number + 1
    if end < size:
        yield Damage(end, size - end, at_end=True)


def _sound_records(file: BinaryIO) -> Iterator[Record]:
    offset: int | None = 0
    while offset is not None:
        if record := _record_at(file, offset):
            yield record
            offset += HEAD_SIZE + len(record.payload)
        else:
            offset = _next_magic(file, offset + 1)


def _record_at(file: BinaryIO, offset: int) -> Record | None:
    file.seek(offset)
    found = file.read(HEAD_SIZE)
    fields = found[: _HEAD.size]
    if found[_HEAD.size :] != _HEAD_CHECK.pack(checksum(fields)):
        return None
    _, version, kind, length, journal_id, number, expected = _HEAD.unpack(fields)
    if version > VERSION:
        raise NewerJournal(
            f"it is a journal of version {version}, and this towdaq reads up to version "
            f"{VERSION}. Update towdaq and run `towdaq recover` again"
        )
    payload = file.read(length)
    if checksum(payload) != expected:
        return None
    return Record(kind, journal_id, number, expected, payload, offset)


def _next_magic(file: BinaryIO, offset: int) -> int | None:
    while True:
        file.seek(offset)
        piece = file.read(_SEARCH + len(MAGIC) - 1)
        if (place := piece.find(MAGIC)) >= 0:
            return offset + place
        if len(piece) <= _SEARCH:
            return None
        offset += _SEARCH
