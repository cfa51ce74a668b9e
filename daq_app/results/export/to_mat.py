"""Writes a run's table as a level 5 MAT-file, which MATLAB, Octave and scipy all load."""

from __future__ import annotations

import json
import re
import struct
from collections.abc import Iterable
from typing import Any, BinaryIO

import numpy as np
from scipy.io import savemat

from daq_app.errors import InputError
from daq_app.results.export.sheet import Sheet

_BEGINNING = b"MATLAB 5.0 MAT-file, exported by towdaq"
_LARGEST = 2**31 - 1024  # Bytes in a variable.
_KEYWORDS = (
    "break case catch classdef continue else elseif end for function global if otherwise parfor "
    "persistent return spmd switch try while"
)
# Data types and the array class, from MathWorks' "MAT-File Format".
_INT8, _INT32, _UINT32, _DOUBLE, _MATRIX, _DOUBLE_CLASS = 1, 5, 6, 9, 14, 6


def beginning(_: Sheet) -> bytes:
    return _BEGINNING


def write(file: BinaryIO, sheet: Sheet) -> None:
    """scipy needs an array whole, so it writes only the descriptions, and the samples follow."""
    names = _identifiers([each.name for each in sheet.columns], "units", "cells", "run_info")
    described = _descriptions(sheet, names)
    savemat(file, described, long_field_names=True, oned_as="column")  # type: ignore[arg-type]
    starts = []
    for name, column in zip(names, sheet.columns, strict=True):
        if (size := 8 * sheet.rows * column.width) > _LARGEST:
            raise InputError(
                f"{column.name} would take {size / 1e9:.1f} GB, and a .mat variable holds 2. "
                "Give a lower rate, or read the run file itself with h5read."
            )
        head = (
            _element(_UINT32, struct.pack("<II", _DOUBLE_CLASS, 0))
            + _element(_INT32, struct.pack("<ii", sheet.rows, column.width))
            + _element(_INT8, name.encode())
            + struct.pack("<II", _DOUBLE, size)
        )
        file.write(struct.pack("<II", _MATRIX, len(head) + size) + head)
        starts.append(file.tell())
        file.seek(starts[-1] + size)
    done = 0
    for piece in sheet.pieces:
        for start, values in zip(starts, piece, strict=True):
            for cell, samples in enumerate(values.T):  # MATLAB keeps a column together.
                file.seek(start + 8 * (cell * sheet.rows + done))
                file.write(samples.astype("<f8").tobytes())
        done += len(piece[0])
    file.seek(0)
    file.write(_BEGINNING.ljust(116))


def _element(kind: int, data: bytes) -> bytes:
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def _descriptions(sheet: Sheet, names: list[str]) -> dict[str, Any]:
    run, named = sheet.run, list(zip(names, sheet.columns, strict=True))
    about = {
        "file": run.path.name,
        "rate": sheet.rate,
        "channels": {name: column.name for name, column in named},
        "event_time": np.array([event.time for event in run.events]),
        "event_name": np.array([event.name for event in run.events], object),
        "event_detail": np.array([event.detail for event in run.events], object),
        "meta": json.dumps(run.meta),
    }
    for name, value in zip(
        _identifiers(run.attributes, *about), run.attributes.values(), strict=True
    ):
        # MATLAB's arithmetic on an integer type rounds.
        about[name] = float(value) if type(value) is int else value
    cells = {name: np.array(column.cells) for name, column in named if column.cells}
    return {
        "units": {name: column.units for name, column in named},
        "run_info": about,
        **({"cells": cells} if cells else {}),
    }


def _identifiers(names: Iterable[str], *taken: str) -> list[str]:
    """A different valid MATLAB name for each. One that is valid and free is kept."""
    given, used = list(names), {*taken, *_KEYWORDS.split()}
    kept = {name for name in given if re.fullmatch(r"[A-Za-z]\w{0,62}", name, re.ASCII)} - used
    used |= kept
    found = []
    for name in given:
        free = name
        if name not in kept:
            free = stem = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"[^A-Za-z0-9]", "_", name))[:55]
            number = 1
            while free in used:
                number += 1
                free = f"{stem}_{number}"
            used.add(free)
        found.append(free)
    return found
