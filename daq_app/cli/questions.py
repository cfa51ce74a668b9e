"""Asks the operator at a terminal. Questions go to standard error, to keep JSON clean."""

import math
import sys

from daq_app.config.numerals import parse
from daq_app.errors import RunStopped


def ask_yes(question: str) -> bool:
    """There is no default, so that a stray Enter decides nothing."""
    while (answer := _ask(f"{question} (y/n)").lower()) not in ("y", "yes", "n", "no"):
        pass
    return answer.startswith("y")


def ask_number(question: str) -> float:
    while True:
        try:
            if math.isfinite(number := parse(_ask(question), lambda mark: mark == ".")):
                return number
        except ValueError as error:
            print(f"{error}.", file=sys.stderr)
        print("Give a plain number, such as 12.5.", file=sys.stderr)


def _ask(question: str) -> str:
    print(f"\a>>> {question} ", end="", file=sys.stderr, flush=True)
    if not (line := sys.stdin.readline() if sys.stdin else ""):
        raise RunStopped(f'Nobody can answer "{question}" Run this from a terminal.')
    return line.strip()
