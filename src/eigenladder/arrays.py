"""Names for the array types that pass between modules."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# A scipy.sparse.csr_array. SciPy ships no types, and jobs that only mesh do not import it.
Sparse: TypeAlias = Any
