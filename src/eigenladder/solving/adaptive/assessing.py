"""Adding error estimates to the direct solve of a level."""

from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

from eigenladder.arrays import Array
from eigenladder.linalg.modes import whole_clusters
from eigenladder.linalg.residuals import EPSILON
from eigenladder.problems.common.problem import Problem
from eigenladder.solving.adaptive.estimates import amplification, calibrated, in_order
from eigenladder.solving.adaptive.indicators import indicators
from eigenladder.solving.adaptive.smoothness import Smoothness
from eigenladder.solving.result import Result

# Relative, and for each degree: what the reference tables and the eigensolver leave in a value.
_NOISE = 1e-14
_KINK_GAIN = 8  # more than a step gains in the quadrature of a kink


def assessed(
    problem: Problem[Any], result: Result, count: int, earlier: Sequence[Result]
) -> Result:
    """Cut to the `count` wanted values; the others are guards. Its extras steer the next step."""
    level, degree = result.level, problem.degree_on(result.level)
    modes, mesh = result.modes.take(slice(len(result.values))), problem.mesh(level)
    found = indicators(problem, level, modes)
    # As users see them. A zero has no relative error, so it is measured against its neighbours.
    sizes = np.where(np.abs(result.values) > 1e3 * result.roundoff, np.abs(result.values), 0)
    sizes[sizes == 0] = sizes[sizes > 0].min(
        initial=np.abs(problem.reported(np.array([problem.pencil(level).scale * 1e3])))[0]
    )
    factors = np.divide(
        np.abs(result.values), np.abs(modes.values), np.ones(len(sizes)), where=modes.values != 0
    )
    cells, noise = found.cells * factors, result.roundoff + _NOISE * degree * sizes

    smoothness, exponents = (
        Smoothness.of(mesh, degree, (cells / sizes).sum(axis=1)),
        np.ones(len(cells)),
    )
    if earlier:
        smoothness = smoothness.after(smoothness_of(earlier[-1]), problem.mesh(level - 1), mesh)
        exponents = smoothness.of_cells(mesh, degree)[1]
    cells *= amplification(exponents, degree)[:, None]
    inconsistency = found.inconsistency * factors
    if earlier and any(formula.has_kinks for formula in problem.formulas()):
        # Along a kink, the errors of quadrature have either sign and may cancel by chance.
        before = earlier[-1].modes.extras["inconsistency"].max()
        inconsistency = np.maximum(inconsistency, before / _KINK_GAIN)
    raw = cells.sum(axis=0) + inconsistency
    places = modes.columns.get("index", np.arange(1, len(raw) + 1))
    history = [
        tuple(old.modes.extras[key] for key in ("places", "values", "raw")) for old in earlier
    ]
    own = calibrated(places, result.values, raw + noise / 4, history)
    # The shape's own error, and that of rounding its coordinates.
    defect = 0 if mesh.curving is None else 4 * mesh.curving.defect
    defect += 4 * EPSILON * np.abs(mesh.points).max() / np.ptp(mesh.points, axis=0).min()
    estimates = in_order(result.values, own) + defect * sizes

    # A guard steers the mesh only while it could still fall among the wanted values.
    matters = (np.arange(len(own)) < count) | (
        result.values.real - own < result.values.real[count - 1]
    )
    extras = {
        **{f"vertex_{name}": array for name, array in asdict(smoothness).items()},
        "cell_errors": (cells / sizes)[:, matters].sum(axis=1),
        "unresolved": found.unresolved,
        "inconsistency": found.inconsistency * factors,
        "places": places,
        "values": result.values,
        "raw": raw + noise / 4,
        "sizes": sizes,
        "noise": noise + defect * sizes,
    }
    columns = {"degree": np.full(len(own), degree), "error_estimate": estimates}
    return replace(
        result,
        modes=replace(modes, columns=modes.columns | columns, extras=modes.extras | extras),
        **{name: getattr(result, name)[:count] for name in ("values", "residuals", "roundoff")},
    )


def smoothness_of(result: Result) -> Smoothness:
    return Smoothness(
        *(result.modes.extras[f"vertex_{field.name}"] for field in fields(Smoothness))
    )


def relative_errors(result: Result, direct: Result) -> Array:
    count = len(result.values)
    return result.modes.columns["error_estimate"][:count] / direct.modes.extras["sizes"][:count]


def beside(result: Result, direct: Result) -> Result:
    """Another scheme's error is at most that of the direct solve, plus its distance from it."""
    count, width = len(result.values), len(result.modes.values)
    estimates = direct.modes.columns["error_estimate"][:count] + np.abs(
        result.values - direct.values
    )
    columns = {
        "degree": np.full(width, direct.modes.columns["degree"][0]),
        "error_estimate": np.pad(estimates, (0, width - count)),
    }
    return replace(result, modes=replace(result.modes, columns=result.modes.columns | columns))


def without_guards(result: Result) -> Result:
    """As another scheme starts from it."""
    if result.scheme != "direct":
        return result
    values = result.modes.values
    kept = (
        len(result.values)
        if "index" in result.modes.columns
        else whole_clusters(values, len(result.values), 0)
    )
    modes = replace(
        result.modes.take(slice(kept)),
        columns={k: v[:kept] for k, v in result.modes.columns.items() if k == "index"},
        extras={},
    )
    return replace(
        result, modes=replace(modes, beyond=float(min([modes.beyond, *np.abs(values[kept:])])))
    )
