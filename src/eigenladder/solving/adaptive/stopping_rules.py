"""How far an adaptive ladder has come, and the rules by which it stops.

It is finished once each estimate of the direct solve is within the request, and so is the width of
the bounds if a proof is asked for. Any other scheme is waited for only while it gains. The ladder
gives up where only round-off is left, or where further levels have stopped gaining.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf

import numpy as np

from eigenladder.arrays import Array
from eigenladder.schemes import Step
from eigenladder.solving.adaptive.obstacles import Obstacle, ObstacleError
from eigenladder.solving.result import Assessment, Bounds, Result

# The values below are rules of thumb.

# Below this estimate, the widths of bounds are mostly round-off. A larger value gives up a proof
# that could be had, and a smaller one refines in vain.
_BOUNDS_ROUNDOFF = 1e-12
# The ladder ends after so many levels in a row without a better estimate. Fewer would give up while
# a mode is still being found, and more would waste the dearest levels.
_PATIENCE = 4
# An estimate below this multiple of the noise may consist of little else. A larger multiple stops
# short of digits that could be had, and a smaller one refines in vain.
_CLEAR = 3
# An error or a width that falls by less than this factor has stopped falling. A larger factor gives
# up on slow convergence, and a smaller one waits for long.
_GAIN = 1.2


@dataclass
class Progress:
    """This holds the request, and what the levels so far have given."""

    accuracy: float
    schemes: tuple[str, ...]
    needs_proof: bool
    results: dict[Step, Result] = field(default_factory=dict)
    bounds: dict[int, Bounds] = field(default_factory=dict)  # by level
    assessments: list[Assessment] = field(default_factory=list)  # of each level's direct solve

    @property
    def level(self) -> int:
        """Return the last level that has been solved."""
        return len(self.assessments) - 1

    @property
    def best_level(self) -> int:
        """Return the level to report. Later ones may have gained nothing, or lost to round-off."""
        credible = (level for level in range(self.level + 1) if not self._is_refuted(level))
        return min(credible, key=lambda level: (self.width(level), self.error(level)))

    def _is_refuted(self, level: int) -> bool:
        """Tell whether a later value is further from this level's than both estimates allow."""

        def by_index(level: int) -> dict[int, tuple[complex, float]]:
            result = self.results[Step("direct", level)]
            assert result.estimate is not None
            pairs = zip(result.values, result.estimate.errors, strict=True)
            return dict(zip(result.indices, pairs, strict=True))

        known = by_index(level)
        return any(
            abs(value - known[index][0]) > error + known[index][1]
            for later in range(level + 1, self.level + 1)
            for index, (value, error) in by_index(later).items()
            if index in known
        )

    def is_finished(self, enclose: Callable[[int], None]) -> bool:
        """Tell whether the request is met, and raise ObstacleError if it never will be.

        `enclose` adds a level's bounds, if a proof is asked for. Those are dear, so they wait until
        the estimates suffice.
        """
        level, assessment, accuracy = self.level, self.assessments[-1], self.accuracy
        if level > 0 and not assessment.unresolved.any():
            if all(map(self._is_accurate, ("direct", *self.schemes))):
                enclose(level)
                if not self.needs_proof or self.width(level) <= accuracy:
                    return True
                if self._have_bounds_stalled():
                    raise ObstacleError(Obstacle.BOUNDS_STALLED)
            if self._is_only_noise_left():
                raise ObstacleError(Obstacle.ROUNDOFF)
        if level - min(range(level + 1), key=self.error) >= _PATIENCE:
            raise ObstacleError(Obstacle.STALLED)
        return False

    def _have_bounds_stalled(self) -> bool:
        """Tell whether the bounds have hardly narrowed in two levels, or are mostly round-off."""
        has_stalled = self.width(self.level) > self.width(self.level - 2) / _GAIN
        return has_stalled or self.error(self.level) < _BOUNDS_ROUNDOFF

    def _is_only_noise_left(self) -> bool:
        """Tell whether some values fall short of the request, and no level would improve them."""
        errors = self._relative_errors(Step("direct", self.level))
        falls_short = errors > self.accuracy
        return bool(falls_short.any() and (errors < self._floors(len(errors)))[falls_short].all())

    def _floors(self, count: int) -> Array:
        """Return the relative errors that another level would not lower.

        Each is `_CLEAR` times the noise. Where the noise is above the request already, its last
        factor of growth takes the place of `_CLEAR`, if it is larger.
        """
        before, now = (each.noise / each.sizes for each in self.assessments[-2:])
        growth, noise = now.max() / before.max(), now[:count]
        return noise * np.where(noise > self.accuracy, max(growth, _CLEAR), _CLEAR)

    def _is_accurate(self, scheme: str) -> bool:
        """Tell whether a scheme is done. One that corrects is waited for only while it gains."""
        before, now = (self.error(level, scheme) for level in (self.level - 1, self.level))
        return now <= self.accuracy or (scheme != "direct" and before < _GAIN * now)

    def _relative_errors(self, step: Step) -> Array:
        estimate = self.results[step].estimate
        assert estimate is not None
        return estimate.errors / self.assessments[step.level].sizes[: len(estimate.errors)]

    def error(self, level: int, scheme: str = "direct") -> float:
        """Return the largest relative estimate, or infinity if there is no such step."""
        step = Step(scheme, level)
        return float(self._relative_errors(step).max()) if step in self.results else inf

    def width(self, level: int) -> float:
        """Return the largest relative width of the bounds, or infinity if there are none."""
        if level not in self.bounds:
            return inf
        widths = self.bounds[level].upper - self.bounds[level].lower
        return float((widths / self.assessments[level].sizes[: len(widths)]).max())
