"""Estimates the crane's state from noisy or partial measurements."""

import math
import operator
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fslp_rt.config.control import EstimatorConfig
from fslp_rt.control.estimation import kalman, priors
from fslp_rt.control.estimation.counts import Count
from fslp_rt.control.estimation.late_angle import SwingLog
from fslp_rt.control.estimation.packings import Belief, Fixed, Found, Memory, Reading
from fslp_rt.control.estimation.parameters import PlantParameters
from fslp_rt.control.estimation.predicted_sway import Moment, PredictedSway
from fslp_rt.control.estimation.propagator import Propagator
from fslp_rt.control.link.history import History
from fslp_rt.geometry.scene import Scene
from fslp_rt.kinematics.mechanism import Mechanism
from fslp_rt.native.functions import BufferedFunction, compile_once
from fslp_rt.values import Array, learnt_names

# Past this many standard deviations of an innovation, the filter starts again from the measurement.
_RESTART = 50.0
_LONGEST_GAP = 2.0
# A Gaussian error in a plane passes this many standard deviations once in a thousand times.
_RESOLUTION = math.sqrt(2 * math.log(1000))
# The model diverges when wild readings have taken the rope through zero.
_DIVERGED = 1e9
# A doubt about a control past this share of its limit stops the filter from learning noise.
_SLIGHT_DOUBT = 0.1


class Forecast(NamedTuple):
    """What the filter makes of a reading before believing it, for each entry of the state."""

    expected: list[float]
    normalised: list[float]
    """The reading's distance from that, in standard deviations."""
    noise: list[float]
    """The sensors' standard deviations, as learnt."""
    samples: int
    """How many readings they were learnt from."""
    steady: list[float]
    """What each angle reads when the load hangs still."""


def assumed_noise(settings: EstimatorConfig, machine: Mechanism) -> list[float]:
    """The standard deviation of each entry of a measurement."""
    (positions, speeds), count = settings.encoder_noise(machine), len(machine.sway)
    return positions + [settings.angle_noise] * count + speeds + [settings.angle_vel_noise] * count


class Estimator:
    def __init__(self, scene: Scene, settings: EstimatorConfig, compile: bool = True) -> None:
        # To optimise this much straight code fully takes twice as long, for a few microseconds.
        functions, self.compiled = compile_once(
            kalman.functions, compile, scene.model, flags=("-O1",)
        )
        self._advance, self._lag_free, self._predict, self._correct = map(
            BufferedFunction, functions[:-1]
        )
        self._scene, self._settings, self._max_acc = scene, settings, scene.max_acc.tolist()
        self._layout = layout = scene.layout
        axes, self._names = layout.axis_count, learnt_names(layout.axes, layout.sway)
        self._at, self._kept, declared = Belief(axes), Memory(axes), Fixed(axes)
        self._read, self._found_at = Reading(axes), Found(axes)
        self._zeros: Sequence[float] = (0.0,) * axes
        self._no_angles = np.zeros(layout.sway_count)
        self._windy = settings.steady_angle == "wind"
        self._belief, self._memory = np.zeros(self._at.size), self._correct.inputs[1]
        self._conditional = BufferedFunction(functions[-1], [self._belief])
        self._mean = self._belief[: self._at.order]
        self._covariance = self._belief[self._at.covariance].reshape(self._at.order, self._at.order)
        self._axis_variances = self._covariance.diagonal()[layout.axis_pos]
        self.noise = self._memory[self._kept.scatter]
        """The variance that each entry of the readings has been seen to have."""
        self.belief = self._at, self._mean, self._covariance
        self._swings = SwingLog(settings.angle_delay_ms / 1e3)
        self._fixed = fixed = np.zeros(declared.size)
        fixed[declared.windy], self._offset_at = self._windy, declared.rope_offset
        fixed[declared.angle_delay], fixed[declared.max_vel] = self._swings.delay, scene.max_vel
        fixed[declared.noise_factor] = settings.noise_factor
        fixed[declared.variances] = np.square(assumed_noise(settings, scene.machine))
        fixed[declared.least], fixed[declared.most] = self._bounds = priors.believable(
            scene, settings
        )
        longest_delay = self._bounds[1][self._at.delays].max()
        self.propagator = Propagator(scene, self._advance, self._lag_free, longest_delay)
        self.sway = (
            None if settings.angle_sensor else PredictedSway(scene, settings.damping_ratio, compile)
        )
        self._path: list[Moment] = []
        """Of the last forecast."""
        self._follow_offset()
        self.forget()

    def _follow_offset(self) -> None:
        self._fixed[self._offset_at] = self._scene.pendulum.offset
        for function in (self._advance, self._lag_free, self._predict, self._correct):
            function.inputs[-1][:] = self._fixed

    def rerig(self) -> None:
        """Another load hangs there, so the pendulum's length is learnt anew."""
        self._follow_offset()
        self._mean[self._at.length] = self._first_flaws[0] = 0.0
        priors.doubt_length(self._covariance, self._scene, self._mean.item(self._layout.rope))

    def hold_still(self) -> None:
        """The load stands on something. When it is lifted, it will be as calm as a fresh one."""
        if self.sway:
            self.sway.hold_still()
        self._mean[self._layout.angles], self._mean[self._layout.angle_vels] = (
            self._as_leaning(self.leans),
            0.0,
        )
        priors.calm_swing(self._covariance, self._scene, self._mean.item(self._layout.rope))
        self._swings.replace_newest(self._mean[self._layout.swing])
        self._publish()

    def forget(self) -> None:
        """Start afresh, with nothing learnt."""
        self._begin(
            np.append(self._no_angles, priors.first_parameters(self._settings, len(self._zeros)))
        )

    def recall(self, learnt: Mapping[str, float]) -> None:
        """Start afresh from what `learnt` once returned. It is only a first guess, since the
        crane may have been serviced meanwhile."""
        values, count = [learnt[name] for name in self._names], self._layout.sway_count
        offsets, leans, (rope_offset, *drives) = (
            values[:count],
            values[count : 2 * count],
            values[2 * count :],
        )
        steady, length = (
            leans if self._windy else offsets,
            rope_offset - self._scene.pendulum.offset,
        )
        least, most = (bound[self._at.learnt] for bound in self._bounds)
        self._begin(np.clip([*steady, length, *drives], least, most))

    def reset(self, moving: bool = False) -> None:
        """Forget the motion. What was learnt stays, likewise as a first guess.

        Unless it may be `moving`, a crane that has had no trajectory is most likely at rest.
        """
        if np.isfinite(learnt := self._mean[self._at.learnt].copy()).all():
            self._begin(learnt)
        else:
            self.forget()
        self._may_be_moving = moving

    def _begin(self, learnt: Array) -> None:
        self._may_be_moving = self._knows_flaws = False
        self._belief[:] = self._memory[:] = 0.0
        self._mean[self._at.learnt] = learnt
        self._first_flaws = self._mean[self._at.parameters].copy()
        self.propagator.forget()
        self.counts = [Count()] * self._layout.size
        self.counted: Sequence[float] = self._zeros
        """What the drives have been asked for by `time`. The guard keeps that count."""
        self.time: float | None = None
        self.x = self.lag_free = np.zeros(self._layout.size)
        """The true state at `time`, and the one that drives without lag would have by then."""

    @property
    def setpoints(self) -> Array:
        """What the drives seem to be asked for."""
        return self._mean[self._at.setpoints]

    @property
    def resolution(self) -> float:
        """In metres: how far the estimate of the axes' place may be off."""
        each = zip(self._axis_variances.tolist(), self._scene.metres(self.x).tolist(), strict=True)
        return _RESOLUTION * math.sqrt(max([abs(variance * arm**2) for variance, arm in each]))

    @property
    def least_sway(self) -> float:
        """A smaller one cannot be told from angles whose readings flip between two counts."""
        noise = self._settings.angle_noise
        return math.hypot(*(count.within(noise) for count in self.counts[self._layout.angles]))

    @property
    def leans(self) -> Array:
        """The angles at which a steady wind holds the load, in a frame that is not turned."""
        return self._mean[self._at.steady].copy() if self._windy else self._no_angles

    @property
    def angle_offsets(self) -> Array:
        return self._no_angles if self._windy else self._mean[self._at.steady].copy()

    def _as_leaning(self, leans: Array) -> tuple[float, ...]:
        """In the crane's frame."""
        return self._scene.pendulum.in_frame(leans.tolist(), self._mean)

    def learnt(self) -> dict[str, float]:
        """In the order of `learnt_names`."""
        length, *drives = self._mean[self._at.parameters].tolist()
        angles = *self.angle_offsets.tolist(), *self.leans.tolist()
        values = *angles, self._scene.pendulum.offset + length, *drives
        return dict(zip(self._names, values, strict=True))

    def forecast(
        self,
        time: float,
        reading: Sequence[float],
        history: History,
        unsure: Sequence[float] | None = None,
    ) -> Forecast | None:
        """Call before `correct`. None if there is no recent estimate to go on.

        `unsure` is by how much each control may have differed, whatever `history` says.
        """
        self.counts = list(map(Count.after, self.counts, reading))
        gap, correct = math.inf if self.time is None else time - self.time, self._correct
        self._has_forecast = 0 <= gap <= _LONGEST_GAP
        if not self._has_forecast:
            return None
        belief, sure = self._predict.inputs[0], True
        belief[:], self._path = self._belief, []
        self.propagator.rewind(self.counted)
        steps = self.propagator.steps(self._predict, history, time - gap, time, unsure)
        for then, _, doubt in steps:
            sure &= max(map(operator.truediv, doubt, self._max_acc)) <= _SLIGHT_DOUBT
            if self._swings.delay:
                self._swings.note(then, belief[self._layout.swing])
            if self.sway:
                self._path.append((then, belief[self._at.true].copy()))
        self.propagator.ramps.keep()
        correct.inputs[0][:] = belief
        correct.inputs[2][self._read.gap], correct.inputs[2][self._read.sure] = gap, sure
        if self._swings.delay:
            correct.inputs[2][self._read.swing_then] = self._swings.then()
        found = self._try(reading)
        self._has_forecast = (
            sum(map(abs, found[self._found_at.expected])) < _DIVERGED
        )  # False for NaN
        if not self._has_forecast:
            return None
        at, samples = self._found_at, int(self._memory.item(self._kept.samples))
        steady = (
            list(self._as_leaning(self.leans))
            if self._windy
            else self._mean[self._at.steady].tolist()
        )
        return Forecast(found[at.expected], found[at.normalised], found[at.noise], samples, steady)

    def correct(self, time: float, reading: Sequence[float], learns: bool = True) -> None:
        """Believe `reading`, in which NaN stands for what is not measured or not believed.

        Unless it `learns`, the plant parameters stay as they were.
        """
        self.time, correct = time, self._correct
        if not self._has_forecast:
            at_rest, places = np.zeros(self._layout.size), self._layout.axis_pos
            at_rest[places] = np.nan_to_num(self.x[places])
            self._start_from(np.array(reading), at_rest)
            return
        found = self._found if reading is self._tried else self._try(reading)
        if not (max(found[self._found_at.normalised]) < _RESTART and math.isfinite(sum(found))):
            self._start_from(np.array(reading), np.nan_to_num(found[self._found_at.expected]))
            return
        kept = None if learns else self._mean[self._at.parameters].copy()
        self._belief[:], self._memory[:] = correct.outputs[:2]
        if kept is not None:
            self._mean[self._at.parameters] = kept
            self._doubt_parameters()
        if self.sway:
            path = [*self._path[:-1], (time, self._mean[self._at.true])]
            noise = (self.noise[self._layout.travel] @ self._scene.metres(self.x)[:-1] ** 2).item()
            is_driven = any(self.propagator.counted)
            self.sway.follow(path, self.resolution, noise, is_driven, is_on=learns)
            self._mean[self._layout.swing] = self.sway.swing
        if self._swings.delay:
            leaned = (
                self._windy * (self._mean - correct.inputs[0][: self._at.order])[self._at.steady]
            )
            rate = self._scene.pendulum.rate(self._mean.item(self._layout.rope))
            self._swings.amend(
                np.array(found[self._found_at.swung]), np.array(self._as_leaning(leaned)), rate
            )
            self._swings.replace_newest(self._mean[self._layout.swing])
        self._publish()

    def unlearn(self, setpoints: Sequence[float] | None = None) -> None:
        """Forget what this run has taught of the drives: they were not asked what was thought.

        Give the `setpoints` if they are known.
        """
        self._mean[self._at.parameters] = self._first_flaws
        self._mean[self._at.setpoints] = (
            self.lag_free[self._layout.axis_vel] if setpoints is None else setpoints
        )
        self._doubt_parameters()

    def _doubt_parameters(self) -> None:
        covariance, parameters = self._covariance, self._at.parameters
        covariance[parameters] = covariance[:, parameters] = 0.0
        priors.doubt_parameters(covariance, self._scene, self._mean.item(self._layout.rope))

    def restart(self, x: Array) -> None:
        """Start afresh from the state `x`."""
        reading = x.copy()
        reading[self._layout.angles] += self.angle_offsets
        self._start_from(reading, reading)

    def given(self, flaws: PlantParameters) -> Array:
        """What to believe if the pendulum's length and the gains are as in `flaws`."""
        self._conditional.inputs[1][:] = flaws.length, *flaws.gains
        self._conditional.evaluate()
        return self._conditional.outputs[0]

    def _try(self, reading: Sequence[float]) -> list[float]:
        read, speeds = self._correct.inputs[2], self._layout.speeds
        read[self._read.state] = self._tried = reading
        # A speed that repeats exactly is no new sample, and may be frozen. The positions tell.
        for index, count in enumerate(self.counts[speeds], speeds.start):
            if count.repeats:
                read[index] = math.nan
        self._correct.evaluate()
        self._found: list[float] = self._correct.outputs[2].tolist()
        return self._found

    def _publish(self) -> None:
        self.propagator.ramps.rewind()
        self.x = self._mean[self._at.true].copy()
        self.lag_free = self.propagator.without_lag(self._mean)

    def _start_from(self, reading: Array, otherwise: Array) -> None:
        """`otherwise` stands in where `reading` is NaN."""
        fixed, mean, covariance = self._fixed, self._mean, self._covariance
        if not self._knows_flaws:
            priors.doubt_parameters(
                covariance, self._scene, np.nan_to_num(reading[self._layout.rope])
            )
            np.fill_diagonal(covariance[self._at.steady, self._at.steady], priors.STEADY**2)
        unrest = 1.0 if self._may_be_moving else 0.1 if self._knows_flaws else 0.0
        priors.start_from(mean, covariance, fixed, reading, otherwise, unrest, self._scene)
        self._may_be_moving, self._knows_flaws = False, True
        if self.sway:
            self.sway.begin(self.time or 0.0, mean[self._at.true])
        self._memory[self._kept.drift] = 0.0
        self.propagator.forget()
        self._swings.clear()
        self._swings.note(self.time or 0.0, mean[self._layout.swing])
        self._publish()
