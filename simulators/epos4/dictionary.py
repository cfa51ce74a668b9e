"""The drive's object dictionary: types, access, ranges and factory values."""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

Key = tuple[int, int]


class Code(IntEnum):
    """The error field of a reply."""

    TIMED_OUT = 0x05040000
    BAD_CRC = 0x05040004
    READ_ONLY = 0x06010002
    NO_OBJECT = 0x06020000
    WRONG_LENGTH = 0x06070010
    NO_SUBINDEX = 0x06090011
    OUT_OF_RANGE = 0x06090030
    WRONG_STATE = 0x08000022
    ILLEGAL_OPCODE = 0x0F00FFBF


class Refusal(Exception):
    """The drive does not carry a command out."""

    def __init__(self, code: Code) -> None:
        super().__init__(code)
        self.code = code


class Entry(NamedTuple):
    """`access` is "ro", "rw", or "off" for what may be written only with the power off."""

    type: str
    access: str
    default: int = 0
    allowed: range | tuple[int, ...] | None = None

    @property
    def size(self) -> int:
        return int(self.type[1:]) // 8


RPM_UNIT = 0x00B44700
QUICK_STOP_FUNCTION = 28
_POSITIVE = range(1, 2**32)
_UNITS = tuple(RPM_UNIT | (exponent & 0xFF) << 24 for exponent in range(-6, 1))

OBJECTS: dict[Key, Entry] = {
    (0x1000, 0): Entry("u32", "ro", 0x00020192),
    (0x1001, 0): Entry("u8", "ro"),
    (0x1003, 0): Entry("u8", "rw", 0, (0,)),
    **{(0x1003, n): Entry("u32", "ro") for n in range(1, 6)},
    (0x1010, 1): Entry("u32", "rw", 1, (0x65766173,)),
    **{(0x1016, n): Entry("u32", "rw") for n in (1, 2)},
    (0x1017, 0): Entry("u16", "rw"),
    (0x1018, 1): Entry("u32", "ro", 0xFB),
    (0x1018, 2): Entry("u32", "ro", 0x65520000),
    (0x1018, 3): Entry("u32", "ro", 0x01700000),
    (0x1018, 4): Entry("u32", "ro", 0x00010001),
    (0x2000, 0): Entry("u8", "rw", 1, range(1, 128)),
    (0x2002, 0): Entry("u8", "rw", 5, range(6)),
    (0x2005, 0): Entry("u16", "rw", 500, range(50, 65536)),
    (0x2200, 1): Entry("u16", "ro"),
    (0x2201, 1): Entry("u32", "rw", 8000),
    (0x2201, 2): Entry("u32", "rw", 58000),
    (0x3000, 5): Entry("u32", "ro"),
    (0x3001, 1): Entry("u32", "rw", 15000, _POSITIVE),
    (0x3001, 2): Entry("u32", "rw", 30000),
    (0x3001, 5): Entry("u32", "rw"),
    (0x3003, 1): Entry("u32", "off", 1, _POSITIVE),
    (0x3003, 2): Entry("u32", "off", 1, _POSITIVE),
    (0x3003, 3): Entry("u32", "off", 100000, _POSITIVE),
    (0x3003, 4): Entry("u32", "off"),
    (0x3010, 1): Entry("u32", "off", 500, _POSITIVE),
    (0x30B0, 0): Entry("i32", "rw"),
    (0x30D1, 1): Entry("i32", "ro"),
    (0x30D1, 2): Entry("i32", "ro"),
    (0x30D2, 1): Entry("i16", "ro"),
    (0x30D3, 1): Entry("i32", "ro"),
    (0x3141, 1): Entry("u16", "ro"),
    (0x3141, 2): Entry("u16", "rw"),
    **{(0x3142, n): Entry("u8", "rw", function) for n, function in enumerate((0, 1, 2, 19), 1)},
    (0x3200, 1): Entry("u16", "ro"),
    (0x3200, 2): Entry("u16", "ro"),
    (0x3201, 1): Entry("i16", "ro"),
    (0x3201, 4): Entry("u16", "rw", 950),
    (0x3202, 1): Entry("u8", "ro", 3),
    (0x6007, 0): Entry("i16", "rw", 3, (2, 3)),
    (0x603F, 0): Entry("u16", "ro"),
    (0x6040, 0): Entry("u16", "rw"),
    (0x6041, 0): Entry("u16", "ro"),
    (0x605A, 0): Entry("i16", "rw", 6, (6,)),
    (0x605B, 0): Entry("i16", "rw", 0, (0, 1)),
    (0x605C, 0): Entry("i16", "rw", 1, (0, 1)),
    (0x605E, 0): Entry("i16", "rw", 2, (0, 1, 2)),
    (0x6060, 0): Entry("i8", "rw", 1, (1, 3, 6, 8, 9, 10)),
    (0x6061, 0): Entry("i8", "ro"),
    (0x6064, 0): Entry("i32", "ro"),
    (0x606B, 0): Entry("i32", "ro"),
    (0x606C, 0): Entry("i32", "ro"),
    (0x6076, 0): Entry("u32", "ro"),
    (0x6077, 0): Entry("i16", "ro"),
    (0x607A, 0): Entry("i32", "rw"),
    (0x607F, 0): Entry("u32", "rw", 50000, _POSITIVE),
    (0x6080, 0): Entry("u32", "rw", 50000, _POSITIVE),
    (0x6081, 0): Entry("u32", "rw", 1000, _POSITIVE),
    (0x6083, 0): Entry("u32", "rw", 10000, _POSITIVE),
    (0x6084, 0): Entry("u32", "rw", 10000, _POSITIVE),
    (0x6085, 0): Entry("u32", "rw", 10000, _POSITIVE),
    (0x6086, 0): Entry("i16", "rw", 0, (0,)),
    (0x60A9, 0): Entry("u32", "off", RPM_UNIT, _UNITS),
    (0x60C5, 0): Entry("u32", "rw", 0xFFFFFFFF, _POSITIVE),
    (0x60FD, 0): Entry("u32", "ro"),
    (0x60FF, 0): Entry("i32", "rw"),
}


def entry_at(key: Key) -> Entry:
    if entry := OBJECTS.get(key):
        return entry
    known = any(index == key[0] for index, _ in OBJECTS)
    raise Refusal(Code.NO_SUBINDEX if known else Code.NO_OBJECT)
