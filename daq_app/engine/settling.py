"""Waits for the water: for a set time since it was stirred, or until it is measured to be still."""

from __future__ import annotations

import math
from statistics import pstdev

from daq_app.config.row import PlanRow
from daq_app.engine.bench import Bench
from daq_app.storage.header import Attribute

# The end of a wait is never offered to the clock, so that the readings are fresh after it.
_ALWAYS_WAITED = 0.5
# Seconds over which stillness is judged; longer than a slosh across a tank.
_LOOK = 4.0
# Seconds: no tank's motion falls by a factor of e sooner.
_QUICKEST_DECAY = 12.0


class Settling:
    def __init__(self, bench: Bench) -> None:
        self._bench, self._rig = bench, bench.rig
        self.skip = False
        self._stirred: tuple[float, float] | None = None
        """When the water was last stirred, and the speed of the tow that did it."""

    def stir(self, speed: float | None = None) -> None:
        """Without `speed` it is that of the last tow."""
        last = self._stirred[1] if self._stirred else 0.0
        self._stirred = (self._bench.tank_time(), speed or last)

    @property
    def stirred(self) -> bool:
        return self._stirred is not None

    def wait(self, row: PlanRow) -> dict[str, Attribute]:
        """Returns what the run file should say of the wait.

        Nothing is known of the water before the first tow, so that one waits in full.
        """
        bench = self._bench
        since, last_speed = self._stirred or (bench.tank_time(), row.speed or 0.0)
        longest = row.settle
        if longest is None:
            wanted = self._stirred or row.speed
            longest = self._rig.procedure.settle_after(last_speed) if wanted else 0.0
        self.skip = False
        bench.enter("settle")
        found: dict[str, Attribute] = {"settle": longest}
        if row.still and self._rig.carriage:
            self._pass(since + min(self._rig.procedure.least_settle, longest) - row.still)
            found |= self._until_still(row.still, since + longest)
        else:
            self._pass(since + longest)
        return found | {"settled": round(bench.tank_time() - since, 1), "settle_skipped": self.skip}

    def _pass(self, until: float) -> None:
        bench = self._bench
        bench.skip(until - bench.tank_time() - _ALWAYS_WAITED)
        left = max(0.0, until - bench.tank_time())
        bench.desk.expect(left)
        bench.wait_for(lambda: self.skip, left)

    def _until_still(self, seconds: float, latest: float) -> dict[str, Attribute]:
        bench, procedure = self._bench, self._rig.procedure
        levels = dict.fromkeys(self._rig.flow_channels(), procedure.still_flow)
        if gauge := self._rig.wave_gauge():
            levels[gauge] = procedure.still_wave
        still_for, motion = 0.0, {}
        while still_for < seconds and not self.skip and (left := latest - bench.tank_time()) > 0:
            bench.desk.expect(left)
            bench.wait_for(lambda: self.skip, min(_LOOK, left))
            motion = {name: self._motion(name, name == gauge) for name in levels}
            if all(motion[name] <= level for name, level in levels.items()):
                still_for += _LOOK
            else:
                still_for = 0.0
                # Water that is far from still is not still a moment later.
                excess = max(motion[name] / level for name, level in levels.items())
                hopeless = _QUICKEST_DECAY * math.log(excess) if excess < math.inf else 0.0
                bench.skip(min(hopeless, latest - bench.tank_time()))
        covers = "waves and currents" if len(levels) > bool(gauge) else "waves, not currents"
        measured = ", ".join(f"{name} {value:.3g}" for name, value in motion.items())
        return {
            "settle_still": still_for >= seconds,
            "settle_measured": f"{measured} (the criterion covers {covers})",
        }

    def _motion(self, channel: str, is_gauge: bool) -> float:
        """A gauge's rms about its mean, or a probe's mean speed. No reading is not stillness."""
        readings = self._bench.readings
        blocks = [block.mean for block in readings.recent(channel, _LOOK)]
        if len(blocks) < 2 or not readings.spread(channel, _LOOK) > 0:
            return math.inf
        return pstdev(blocks) if is_gauge else abs(sum(blocks) / len(blocks))
