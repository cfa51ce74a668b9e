"""What the doctor found, as data and as text."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field

_LONGEST = 70


@dataclass(frozen=True)
class Finding:
    """A problem and its mend. One that is not a `problem` is only worth knowing."""

    code: str
    cause: str
    mend: str = ""
    problem: bool = True


@dataclass(frozen=True)
class Level:
    """A channel at rest, with the calibration that runs would use."""

    channel: str
    units: str
    mean: float
    noise: float
    """The standard deviation of single samples."""
    rate: float
    """Samples a second."""


@dataclass
class Checkup:
    """One device, or one other part of the rig."""

    name: str
    driver: str = ""
    address: str = ""
    connected: bool = False
    identity: Mapping[str, object] = field(default_factory=dict)
    """With the settings that were read back."""
    levels: list[Level] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not any(finding.problem for finding in self.findings)

    def facts(self) -> list[tuple[str, str]]:
        """The identity, a line a value."""
        return _flat("", {key: item for key, item in self.identity.items() if key != "warnings"})


@dataclass
class Report:
    rig: str
    simulated: bool
    checkups: list[Checkup] = field(default_factory=list)
    trace: list[str] = field(default_factory=list)
    """What passed on the wires."""

    @property
    def problems(self) -> list[tuple[str, Finding]]:
        return [
            (c.name, finding) for c in self.checkups for finding in c.findings if finding.problem
        ]

    def verdict(self) -> str:
        count = len(self.problems)
        found = f"{count} problem{'s' * (count > 1)} to mend" if count else "All is well"
        return f"{found} on {self.rig}" + (" (virtual tank)." if self.simulated else ".")

    def as_json(self) -> dict[str, object]:
        return {
            "rig": self.rig,
            "simulated": self.simulated,
            "ok": not self.problems,
            "problems": [{"device": name, **asdict(finding)} for name, finding in self.problems],
            "devices": [{"ok": checkup.ok, **asdict(checkup)} for checkup in self.checkups],
        }

    def as_text(self) -> str:
        lines = []
        for checkup in self.checkups:
            where = f" ({checkup.driver}, {checkup.address})" if checkup.driver else ""
            lines.append(f"{checkup.name}{where}: {'OK' if checkup.ok else 'PROBLEM'}")
            lines += [f"    {key}: {value}" for key, value in checkup.facts()]
            lines += [
                f"    {level.channel} reads {level.mean:.5g} {level.units}, noise "
                f"{level.noise:.2g} {level.units} rms, at {level.rate:.5g} Hz"
                for level in checkup.levels
            ]
            for finding in checkup.findings:
                word = "Problem" if finding.problem else "Note"
                lines.append(f"  {word}: {finding.cause.rstrip('.')}.")
                lines += [f"     Mend: {finding.mend.rstrip('.')}."] if finding.mend else []
            lines.append("")
        return "\n".join([*lines, self.verdict()])


def _flat(key: str, value: object) -> list[tuple[str, str]]:
    if isinstance(value, Mapping):
        below = ((f"{key} {name}".strip(), item) for name, item in value.items())
        return [fact for name, item in below for fact in _flat(name, item)]
    text = f"{value:.7g}" if isinstance(value, float) else "none" if value is None else str(value)
    text = text if text.isprintable() else repr(text)
    return [(key, text if len(text) <= _LONGEST else f"{text[:_LONGEST]}...")]
