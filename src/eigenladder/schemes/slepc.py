"""Each level's pencil by SLEPc and MUMPS over MPI: for a factorisation that outgrows one node.

See Hernandez, Roman and Vidal, SLEPc: a scalable and flexible toolkit for the solution of
eigenvalue problems. `linalg/slepc/worker.py` has the method.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.linalg
from scipy.sparse import block_array, block_diag, csr_array

from eigenladder.errors import SolverError
from eigenladder.linalg.conjugate_gradients import column_products
from eigenladder.linalg.eigen.lanczos import LanczosSearch, Part
from eigenladder.linalg.eigen.slicing import Counter, Places, slice_of
from eigenladder.linalg.eigen.spectrum import first_modes, in_rising_order
from eigenladder.linalg.matrix_hierarchy import MatrixHierarchy, Trait
from eigenladder.linalg.modes import Modes, whole_clusters
from eigenladder.linalg.pencil import Pencil, times
from eigenladder.linalg.real_forms import real_form
from eigenladder.linalg.slepc import launcher
from eigenladder.schemes import Scheme, Slicing, Task

# Unless its comment gives a source, each of these values is a judgement.

# The first interval starts at this share of the scale if there is a kernel. Lower, round-off could
# bring zero modes in; higher, a true value could be left out.
_ABOVE_KERNEL = 1e-6
# A Krylov space needs this many eigenvalues beyond a few times the wanted ones, and smaller pencils
# are solved as by `direct`. With fewer it may run out of room, and with more SLEPc serves fewer
# levels.
_SPARE = 100
# The real form gives each complex vector twice, and the repeats have relative singular values below
# this. A smaller bound keeps their errors as directions, and a larger one may drop a mode.
_RANK_TOLERANCE = 1e-4
# A slice has this many values. A larger one takes more memory, and a smaller one starts MPI and
# writes the matrices more often.
_SLICE_SIZE = 400


@dataclass(frozen=True)
class _Search:
    """A `spectrum.Search` that runs SLEPc on so many `ranks`."""

    pencil: Pencil
    shift: float
    part: Part
    ranks: int
    capacity: int

    def nearest(self, count: int) -> Modes:
        pencil, a, b = self.pencil, self.pencil.a, self.pencil.b
        if self.capacity < 4 * count + _SPARE:
            return LanczosSearch(pencil, self.shift, part=self.part).nearest(count)
        if pencil.kernel is not None:  # multipliers keep it out, as in Kikuchi's formulation
            tied = b @ pencil.kernel * pencil.scale
            a = block_array([[a, tied], [tied.conj().T, None]], format="csr")
            b = block_diag([b, csr_array((tied.shape[1],) * 2)], "csr")
        if pencil.is_complex:  # the real form has each value twice, for x and for i x
            real = launcher.nearest_vectors(
                real_form(a), real_form(b), self.shift, 2 * count, self.ranks
            )
            vectors = scipy.linalg.orth(
                (real[::2] + 1j * real[1::2])[: pencil.size], _RANK_TOLERANCE
            )
        else:
            vectors = launcher.nearest_vectors(a, b, self.shift, count, self.ranks)[: pencil.size]
        modes = Modes(*pencil.ritz(vectors))
        order = np.argsort(np.abs(modes.values - self.shift))
        kept = whole_clusters(modes.values[order], count, pencil.scale)
        beyond = float(modes.values[order[kept:]].min(initial=np.inf))
        return replace(modes.take(np.sort(order[:kept])), beyond=beyond)


def solve(hierarchy: MatrixHierarchy, task: Task, _start: Modes | None) -> Modes:
    """Solve the level's eigenproblem as `direct` does, but with SLEPc's search."""
    pencil = hierarchy.pencil(task.level)
    if not pencil.symmetric:
        raise SolverError("these matrices are not symmetric. Use the scheme `direct`.")
    search = partial(_Search, ranks=task.ranks or 1, capacity=hierarchy.capacity(task.level))
    wanted = hierarchy.wanted(task.level)
    return in_rising_order(first_modes(pencil, task.count, wanted, search), task.count, wanted)


def _slice(pencil: Pencil, places: Places, task: Task) -> Modes:
    """Return the modes at `places` by SLEPc's slicing, of an interval that our inertia chooses."""
    if pencil.is_complex or pencil.size < 4 * places.size + _SPARE or not pencil.b.diagonal().all():
        return slice_of(pencil, places)  # it needs a real pencil with a definite B
    # Either end may overshoot by a few values, which spares counts in the search for it.
    counter, spare = Counter(pencil), places.size // 50 + 4
    high, last = counter.shift_within(Places(places.last, places.last + spare))
    low, below = pencil.shift if pencil.kernel is None else _ABOVE_KERNEL * pencil.scale, 0
    if places.first > spare + 1:
        low, below = counter.shift_within(Places(places.first - 1 - spare, places.first - 1))
    if below >= places.first or last < places.last:  # an end lies in a large cluster
        return slice_of(pencil, places)
    vectors = launcher.vectors_between(pencil.a, pencil.b, low, high, task.ranks or 1)
    if vectors.shape[1] != last - below:
        raise SolverError(
            f"SLEPc has found {vectors.shape[1]} values where the inertia shows {last - below}. "
            "Use the scheme `direct`."
        )
    values = column_products(vectors, times(pencil.a, vectors))
    order = np.argsort(values)
    return Modes(values[order], vectors[:, order], index=np.arange(below + 1, last + 1))


SCHEME = Scheme(
    solve,
    start=lambda *_: None,
    needs=Trait.SYMMETRIC,
    distributes=launcher.command,
    slicing=Slicing(_slice, size=_SLICE_SIZE),
    warm_up=lambda _: None,
)
