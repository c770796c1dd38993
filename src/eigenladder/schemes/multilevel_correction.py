"""Multilevel correction, for any pencil.

On each next mesh and for each eigenvalue, simple or multiple: solve the primal and the dual
source problem, add the solutions to the coarsest space, field by field, and solve the small
eigenproblem there. One cycle or factorisation a level serves all eigenvalues.
"""

from itertools import pairwise

import numpy as np
import scipy.linalg
from scipy.sparse import block_array

from eigenladder.arrays import Array, Sparse
from eigenladder.linalg.eigen.arnoldi import ArnoldiSearch
from eigenladder.linalg.eigen.spectrum import with_quotients
from eigenladder.linalg.eigen.tracking import tracked
from eigenladder.linalg.hierarchy import MatrixHierarchy, Trait, prolong, prolonged
from eigenladder.linalg.modes import SAME_VALUE, Modes, clusters
from eigenladder.linalg.pencil import Pencil, Symmetry, times
from eigenladder.linalg.residuals import row_sizes
from eigenladder.linalg.shifted import ShiftedSolver
from eigenladder.linalg.sources import SourceSolver
from eigenladder.schemes import Scheme, Task, chained

# An added vector is dropped if less than this share of it lies outside the space so far.
_RANK_TOLERANCE = 1e-10
# Of a row's largest entry. The product itself loses as much for a fourth-order equation.
_EQUAL = 1e-8


class _CoarseSpace:
    """The coarsest space as a subspace of the current level."""

    def __init__(self, hierarchy: MatrixHierarchy, coarse: int, level: int) -> None:
        self.pencil = hierarchy.pencil(level)
        self.basis = prolong(hierarchy, hierarchy.prolongation(coarse + 1), coarse + 1, level)
        self.adjoint, own = self.basis.conj().T, hierarchy.pencil(coarse)
        steps = [hierarchy.prolongation(finer) for finer in range(level, coarse, -1)]
        self.a = self._restricted(self.pencil.a, own.a, steps)
        self.b = self._restricted(self.pencil.b, own.b, steps)
        gram = self.adjoint.tocsr() @ self.basis
        self._gram_solver = ShiftedSolver.of_hermitian(gram)

    def _restricted(self, fine: Sparse, coarse: Sparse, steps: list[Sparse]) -> Sparse:
        """The Galerkin product. With exact integrals, that is the coarse level's own matrix."""
        probe = np.random.default_rng(0).standard_normal(coarse.shape[0])
        difference = self.adjoint @ (fine @ (self.basis @ probe)) - coarse @ probe
        if (np.abs(difference) <= _EQUAL * row_sizes(coarse)).all():
            return coarse
        for step in steps:
            fine = step.conj().T.tocsr() @ (fine @ step)
        return fine

    def new_directions(self, vectors: Array) -> Array:
        """An orthonormal basis of what each field of `vectors` adds to the space."""
        ends = np.cumsum([0, *(self.pencil.blocks or [self.pencil.size])])
        outside = vectors
        for _ in range(2):
            outside = outside - times(
                self.basis, self._gram_solver.solve(times(self.adjoint, outside))
            )
        parts = []
        for low, high in pairwise(ends):
            lengths = np.linalg.norm(vectors[low:high], axis=0)
            scaled = outside[low:high] / np.where(lengths > 0, lengths, 1)
            axes, widths, _ = scipy.linalg.svd(scaled, full_matrices=False)
            parts.append(axes[:, widths > _RANK_TOLERANCE])
        return np.asarray(scipy.linalg.block_diag(*parts))

    def enlarged(self, added: Array) -> Pencil:
        def bordered(coarse: Sparse, fine: Sparse, symmetric: bool) -> Sparse:
            image, tests = times(fine, added), added.conj()
            column = times(self.adjoint, image)
            row = column.conj() if symmetric else times(self.basis.T, times(fine.T, tests))
            return block_array([[coarse, column], [row.T, tests.T @ image]], format="csr")

        a = bordered(self.a, self.pencil.a, self.pencil.symmetry is not Symmetry.NONE)
        b = bordered(self.b, self.pencil.b, self.pencil.symmetric)
        return Pencil(a, b, self.pencil.scale, symmetry=self.pencil.symmetry)

    def restrict(self, added: Array, functionals: Array) -> Array:
        return np.vstack([times(self.adjoint, functionals), added.conj().T @ functionals])

    def extend(self, added: Array, coordinates: Array) -> Array:
        size = self.basis.shape[1]
        return np.asarray(times(self.basis, coordinates[:size]) + added @ coordinates[size:])


def solve(hierarchy: MatrixHierarchy, task: Task, start: Modes | None) -> Modes:
    assert start is not None and task.coarse is not None and task.start_level is not None
    if task.level == task.coarse:
        return start
    space = _CoarseSpace(hierarchy, task.coarse, task.level)
    pencil = space.pencil
    solver = SourceSolver(hierarchy, task.level)
    start = prolonged(hierarchy, start, task.start_level, task.level)
    together = solver.solve(start.vectors) if pencil.symmetric else None

    # The new vectors of such a saddle point meet only the coarse constraints, until one more solve.
    is_loose = pencil.inertia_offset and (pencil.constraints or not pencil.blocks)
    values, errors = np.empty_like(start.values), np.zeros(len(start.values))
    rights, lefts = (
        np.empty(start.vectors.shape, complex if pencil.is_complex else values.dtype)
        for _ in range(2)
    )
    for group in clusters(start.values, pencil.scale):
        old = start.take(group)
        twin = np.flatnonzero(np.isclose(start.values, old.values[0].conjugate(), SAME_VALUE, 0))
        if not pencil.is_complex and len(twin) == len(group) and twin[0] < group[0]:
            values[group], rights[:, group], lefts[:, group] = (
                part[..., twin].conj() for part in (values, rights, lefts)
            )
            continue
        loads = times(pencil.b, old.vectors), times(pencil.b.T, old.duals)
        sources = [solver.solve(old.vectors) if together is None else together[:, group]]
        if not pencil.symmetric:
            sources.append(solver.solve(old.duals, transposed=True).conj())
        new = _best_match(space, space.new_directions(np.hstack(sources)), old, loads)
        if is_loose:
            once = Modes(*pencil.ritz(solver.solve(new.vectors)))
            new, errors[group] = once, np.abs(once.values - new.values)
        values[group], rights[:, group], lefts[:, group] = new.values, new.vectors, new.duals
    left = None if pencil.symmetric else lefts
    return tracked(
        pencil, start, Modes(values, rights, left, algebraic_error=errors if is_loose else None)
    ).solved_by(solver.used)


def _best_match(space: _CoarseSpace, added: Array, old: Modes, loads: tuple[Array, Array]) -> Modes:
    """The eigenpairs of the enlarged space that overlap most with the old ones.

    The nearest eigenvalue would not do: neighbours can be closer than one step's correction.
    """
    pencil, count = space.pencil, len(old.values)
    value = old.values.mean()
    # Slightly off, since the old value may be an eigenvalue of the small problem too.
    shift = (value if value.imag else value.real) - 1e-3 * max(abs(value), pencil.scale)
    search = ArnoldiSearch(space.enlarged(added), shift)
    forward, backward = (
        space.restrict(added, loads[0]),
        space.restrict(added, loads[1].conj()).conj(),
    )
    backward = backward @ np.linalg.inv(old.vectors.T @ loads[1])
    for asked in (count + 4, 4 * count + 16, 8 * count + 64):
        small = search.nearest(asked)
        shares = np.abs(((small.duals.T @ forward) * (small.vectors.T @ backward)).sum(axis=1))
        chosen = np.sort(np.argsort(-shares)[:count])
        if shares[chosen].min() > count - shares.sum():  # no mode further away can beat them
            break
    small = small.take(chosen)
    right, left = small.vectors, small.duals
    if np.isrealobj(shift) and not pencil.is_complex and not small.values.imag.any():
        right, left = right.real, left.real
    right = space.extend(added, right)
    if pencil.symmetric:
        return Modes(*pencil.ritz(right if pencil.is_complex else right.real))
    return with_quotients(
        pencil, Modes(small.values, right, space.extend(added, left.conj()).conj())
    )


SCHEME = Scheme(
    solve,
    start=chained("multilevel_correction"),
    needs=Trait.UNPOLLUTED,
    above_coarse=0,
    cycles=True,
)
