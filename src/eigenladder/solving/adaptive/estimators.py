"""The indicators of a study's `estimator`: those of a user's file, or the built-in ones.

They are squared, so that their sum over the cells is to be compared with an eigenvalue's error.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from eigenladder import schemes
from eigenladder.arrays import Array
from eigenladder.errors import StudyError
from eigenladder.linalg.pencil import times
from eigenladder.machine.user_code import UserCode
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.solving.estimation.indicators import NextDegree
from eigenladder.solving.result import Result
from eigenladder.study.code_files import EstimatorFile
from eigenladder.study.watched_calls import Call, record_calls, watched_module

_FUNCTION = "estimate", "mesh, value, u"  # the name and the parameters that a file must define
# A negative or imaginary part below this share of the largest indicator is round-off. This is a
# margin: a smaller one refuses sound estimators, and a larger one hides a wrong sign.
_ROUNDOFF = 1e-10


def require_estimator(hierarchy: Hierarchy) -> None:
    """Raise StudyError if the study's estimator cannot be loaded, or cannot serve its problem."""
    estimator = hierarchy.study.estimator
    if isinstance(estimator, EstimatorFile):
        with estimator.code.blamed():
            watched_module(estimator.code, *_FUNCTION)
    elif reason := hierarchy.discretisation.why_no_next_degree():
        raise StudyError(f"estimator: `default` needs the next degree, but {reason}. Name a file.")
    for name in {"estimator", "efficiency"}.intersection(hierarchy.study.parameters or {}):
        raise StudyError(f"parameters: {name}: the estimator has a column of this name. Rename it.")
    if not hierarchy.problem.refines_locally:
        raise StudyError(
            "estimator: bisection would not keep these periodic sides alike. Remove the key."
        )


def with_indicators(hierarchy: Hierarchy, result: Result) -> Result:
    """Return the result with each cell's indicator, and their sum as the column `estimator`.

    Both stand for errors of the values that users see, such as k for transmission.
    """
    # A scheme's vectors may belong to another hierarchy, such as that of the next degree.
    holder, level = hierarchy.holding(schemes.load(result.scheme).space, result.level)
    modes, estimator = result.modes.take(slice(len(result.values))), hierarchy.study.estimator
    if isinstance(estimator, EstimatorFile):
        values = result.values if result.values.imag.any() else result.values.real
        masses = (modes.vectors.conj() * times(holder.pencil(level).b, modes.vectors)).sum(axis=0)
        vectors = modes.vectors / np.sqrt(np.where(masses == 0, 1, np.abs(masses)))
        functions = (holder.function(level, vector) for vector in vectors.T)
        mesh = holder.fields(level).spaces[0].mesh
        pairs = zip(values.tolist(), functions, strict=True)
        cells = np.column_stack([_of_user(estimator.code, mesh, *pair) for pair in pairs])
    else:
        squares = NextDegree(holder, level).indicators(modes).cells
        cells = hierarchy.problem.reported_errors(modes.values, squares)
    sums = np.full(len(result.modes.values), np.nan)  # modes that only complete a cluster keep NaN
    sums[: len(result.values)] = cells.sum(axis=0)
    notes = [] if cells.any() else ["All indicators are zero, so every cell was marked."]
    modes = result.modes.with_columns(estimator=sums).noting(*notes)
    return replace(result, modes=modes, indicators=cells.sum(axis=1))


def _of_user(code: UserCode, named: Mesh, value: complex, function: Any) -> Array:
    """Call the user's function, and check what it returns.

    `named` is its mesh as our arrays, which serves only to check the names that it uses.
    """
    from eigenladder.problems.custom.names import patterns_in, require_known

    mesh = function.space.mesh
    with code.blamed(result_of="estimate"):
        module, calls_on_loading = watched_module(code, *_FUNCTION)
        calls = record_calls(module)  # which the next line fills
        returned = module.estimate(mesh, value, function)
        require_known(named, patterns_in([*calls_on_loading, *calls]))
        if any(map(_sums_boundary_by_element, calls)):
            raise StudyError(
                "with `ds` and element_wise=True, NGSolve adds each facet's integral to the cell "
                "of the same number. Use dx(element_boundary=True), with a factor that is 1 on "
                "those facets."
            )
        squares = np.array(returned.NumPy() if hasattr(returned, "NumPy") else returned)
        if squares.shape != (mesh.ne,) or squares.dtype == object:
            raise StudyError(
                f"`estimate` has returned the shape {squares.shape}. Return a number for each of "
                f"the {mesh.ne} cells, as Integrate does with element_wise=True."
            )
        if not np.isfinite(squares).all():
            raise StudyError("`estimate` has returned numbers that are not finite.")
        noise = _ROUNDOFF * np.abs(squares).max()
        if squares.real.min() < -noise or np.abs(squares.imag).max() > noise:
            raise StudyError(
                "`estimate` has returned negative or complex numbers. Return squares, and take "
                "those of a complex function with Norm."
            )
    return np.maximum(squares.real, 0)


def _sums_boundary_by_element(call: Call) -> bool:
    import ngsolve as ng

    if call.function is not ng.Integrate or not call.keywords.get("element_wise"):
        return False
    form = call.arguments[0] if call.arguments else None
    return isinstance(form, ng.comp.SumOfIntegrals) and str(form).count(" BND\n") > 0
