"""Runs every check on each sample, and says which readings the filter may have."""

import math
from collections.abc import Collection, Container, Iterable

from fslp_rt.control.link.setpoints import Asked
from fslp_rt.control.supervision.check import Check, Load, Sample
from fslp_rt.control.supervision.fit import Fit
from fslp_rt.control.supervision.following import Following
from fslp_rt.control.supervision.frozen import Frozen
from fslp_rt.control.supervision.jump import Jump
from fslp_rt.control.supervision.late import Late
from fslp_rt.control.supervision.lean import Lean
from fslp_rt.control.supervision.log import Log
from fslp_rt.control.supervision.response import Response
from fslp_rt.control.supervision.speed import Speed
from fslp_rt.control.supervision.spikes import Spikes
from fslp_rt.control.supervision.stalled import Stalled
from fslp_rt.control.supervision.swing import SwingModel
from fslp_rt.control.supervision.tolerances import Tolerances

# When the drives are handed over, an axis may still be this share of top speed from its setpoint.
_UNSETTLED = 0.25


class Monitor:
    def __init__(self, tolerances: Tolerances, swing: SwingModel, log: Log) -> None:
        self._tolerances, self._swing, self._log = tolerances, swing, log
        self._layout = tolerances.layout
        self._indices = range(len(self._layout.coordinates))
        self._jumps = [Jump(tolerances, index) for index in self._indices]
        self._spikes = [Spikes(tolerances, index) for index in self._indices]
        self._load = Load.FREE
        self._begin(unsettled=0.0)
        self.outliers = 0
        """How many samples the latest one has shown to be outliers."""

    def drop_references(self) -> None:
        """The estimate is not where the readings have left it, so a step from it is no jump."""
        for each in self._jumps:
            each.drop_reference()

    def note_load(self, load: Load, is_another: bool = False) -> None:
        """What the angles have done so far says nothing of a load that has changed."""
        if load is not self._load or is_another:
            self._load = load
            self._begin_swing()
            for each in self._jumps[self._layout.angles]:
                each.drop_reference()

    def best_witness(self, alarmed: Check) -> Check:
        """The check that says most about the cause. A late angle fits a wrong gain too, but the sum
        of `Late` is the evidence for a delay against any gain."""
        for late, response, _ in self._of_residual:
            if alarmed is response and late.cusum.ratio > 0 and response.cusum.ratio > 1:
                return late
        return alarmed

    def believed(
        self, sample: Sample, asked: Asked | None, failed: Collection[str], has_forecast: bool
    ) -> list[bool]:
        """For each coordinate. `asked` is None while the drives need not follow, as when they are
        off. Anything may then be done to the crane, and only spikes are counted."""
        if asked is None or not has_forecast:
            self.drop_references()
        if self._load is Load.DOWN:
            failed = {*failed, *self._layout.sway}
        believed, self.outliers = [jump.part not in failed for jump in self._jumps], 0
        for index, jump in enumerate(self._jumps):
            if believed[index] and has_forecast:
                believed[index] = jump.accepts(sample)
                self._spikes[index].count(sample.time, jump.spikes)
                self.outliers += jump.outliers
        if asked is None:
            self._begin(_UNSETTLED)
            return believed
        for index, (jump, speed) in enumerate(zip(self._jumps, self._speeds, strict=True)):
            if jump.part in failed:
                continue
            is_sound = believed[index] and jump.has_reference
            believed[index] &= speed.accepts(sample, is_sound)
            if index <= self._layout.rope:
                believed[index] &= self._following[index].accepts(sample, asked, is_sound)
                believed[index] &= self._stalled[index].accepts(sample, asked)
        if has_forecast and self._load is Load.FREE:
            self._check_swing(self._log.as_late_as_the_angles(sample), believed, failed)
        return believed

    def _check_swing(self, sample: Sample, believed: list[bool], failed: Container[str]) -> None:
        if any(axis in failed for axis in self._layout.axes):
            return  # There is nothing to judge the swing against.
        for frozen in self._frozen:
            if frozen.part not in failed and not math.isnan(sample.reading[frozen.index]):
                believed[frozen.index] &= frozen.accepts(sample)
        if all(believed):
            residuals = self._swing.residuals(sample)
            for checks, residual in zip(self._of_residual, residuals, strict=False):
                for check in checks:
                    check.take(sample.time, residual)

    def _begin(self, unsettled: float) -> None:
        tolerances = self._tolerances
        self._speeds = [Speed(tolerances, index) for index in self._indices]
        tops = list(enumerate(tolerances.max_vel))
        self._following = [Following(tolerances, axis, unsettled * top) for axis, top in tops]
        self._stalled = [Stalled(tolerances, axis) for axis, _ in tops]
        self._begin_swing()

    def _begin_swing(self) -> None:
        tolerances, angles = self._tolerances, self._indices[self._layout.angles]
        self._swing.clear()
        self._frozen = [Frozen(tolerances, index, self._swing) for index in angles]
        self._of_residual: list[list[Fit | Lean]] = [
            [Late(tolerances, k, self._swing.phase), Response(tolerances, k), Lean(tolerances, k)]
            for k in angles
        ]
        groups: list[Iterable[Check]] = [self._spikes, self._jumps, self._frozen, self._speeds]
        groups += [self._following, self._stalled, *self._of_residual]
        self.checks = [check for group in groups for check in group]
        """For one part, a check that clears the drive comes before one that cannot."""
