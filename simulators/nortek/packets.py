"""The packets that all three instruments share: framing, the clock and the configurations."""

from __future__ import annotations

import struct
from datetime import datetime

ACK, NAK = b"\x06\x06", b"\x15\x15"
FRAMES = ("ENU", "XYZ", "beam")
USER_SIZE = 512

# Offsets of words in the user configuration.
T2, T4, T5, PINGS, AVERAGE, BEAMS, TIMING = 6, 10, 12, 14, 16, 18, 20
FRAME, CELLS, CELL_LENGTH, INTERVAL, MODE = 32, 34, 36, 38, 58
START_ON_SYNC, FINE = 1 << 9, 1 << 4


def sealed(body: bytes | bytearray) -> bytes:
    """With its checksum."""
    total = 0xB58C + sum(struct.unpack(f"<{len(body) // 2}H", body))
    return bytes(body) + struct.pack("<H", total & 0xFFFF)


def packet(kind: int, size: int, fields: dict[int, bytes]) -> bytes:
    """A packet of `size` bytes with a length word, and `fields` at their offsets."""
    body = bytearray(struct.pack("<BBH", 0xA5, kind, size // 2).ljust(size - 2, b"\0"))
    for offset, data in fields.items():
        body[offset : offset + len(data)] = data
    return sealed(body)


def words(*values: int) -> bytes:
    return struct.pack(f"<{len(values)}H", *(value & 0xFFFF for value in values))


def word_at(data: bytes, offset: int) -> int:
    return int.from_bytes(data[offset : offset + 2], "little")


def bcd_clock(when: datetime) -> bytes:
    return bytes.fromhex(when.strftime("%M%S%d%H%y%m"))


def read_clock(data: bytes) -> datetime:
    """Raises ValueError."""
    return datetime.strptime(data.hex() + "Z", "%M%S%d%H%y%m%z")


def hardware(serial: str, firmware: str) -> bytes:
    return packet(0x05, 48, {4: serial.ljust(14).encode(), 42: firmware.encode()})


def head(kilohertz: int, matrix: tuple[int, ...], beams: int) -> bytes:
    return packet(
        0x04, 224, {6: words(kilohertz), 10: b"SIM 0001", 30: words(*matrix), 220: words(beams)}
    )


def user(settings: dict[int, int]) -> bytes:
    return packet(0x00, USER_SIZE, {offset: words(value) for offset, value in settings.items()})
