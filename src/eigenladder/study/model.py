"""The keys that every study has. A problem extends this model with further ones."""

from collections.abc import Mapping
from math import floor, log10
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializeAsAny,
    WithJsonSchema,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema

from eigenladder.errors import StudyError
from eigenladder.machine.user_code import UserCode
from eigenladder.mesh.generation.request import FINEST_TOLERANCE, ROUGH_TOLERANCE, Resolution
from eigenladder.mesh.refinement.ladder import Subdivision
from eigenladder.study.code_files import (
    CodeFile,
    Estimator,
    EstimatorFile,
    SchemeFile,
    split_schemes,
)
from eigenladder.study.domains import select_domain
from eigenladder.study.domains.base import Domain
from eigenladder.study.domains.file import File
from eigenladder.study.keys import COEFFICIENT, Listed, Lower, Model, Positive, Real
from eigenladder.study.ladder_kinds import Refinement
from eigenladder.study.solver_keys import MAX_LEVEL, Coarse, Level, Reference, Target, Unique, Word

# The next two limits are judgements. Smaller ones would refuse studies that can be solved.
# A higher degree would bring more round-off, and larger dense matrices on each cell.
MAX_DEGREE = 12
# A marked ladder may take more steps, since it needs about ten for its mesh to grow fourfold.
_MAX_STEPS = 300

# The rest concern the mesh of a curved solid, and are judgements too. In each, a finer mesh costs
# cells, and a coarser one lets the error of the geometry show in the eigenvalues.
_ACCURACY_PER_TOLERANCE = 10  # the least factor by which the geometry is better than `accuracy`
_LEAST_TOLERANCE = 1e-11  # whatever the accuracy
_ROUGH_DEGREE = 4  # the highest at which a study of level 0 alone takes the rough tolerance
_HIGH_DEGREE = 4  # the lowest that takes one cell along a radius of curvature, and not two
# This margin keeps round-off from taking the logarithm of a power of ten below its whole number.
_LOG_MARGIN = 1e-9


class Study(Model):
    """What the user typed. None stands for a default, which the plan then chooses."""

    title: str | None = None
    """A heading for its page and for the front page. It reruns no solve."""
    description: str | None = None
    """A sentence or two to go with the title."""
    problem: Word
    """The equation to solve."""
    domain: Annotated[SerializeAsAny[Domain], BeforeValidator(select_domain)]
    """A shape, a polygon or a mesh file."""
    eigenvalues: Annotated[int, Field(ge=1)] = 6
    """How many to compute, from the lowest, counted with multiplicity."""
    near: Target | None = None
    """Compute the eigenvalues nearest to this, not the lowest. It may be complex, as in 1.5-0.1j,
    if the problem is not symmetric."""
    between: Annotated[list[Real], Field(min_length=2, max_length=2)] | None = None
    """Compute every eigenvalue in this closed interval, in place of `eigenvalues` and `near`."""
    parameters: Annotated[dict[str, Any], WithJsonSchema({"type": "object"})] | None = None
    """For each name a number, a list, or {from, to, count}. Every combination is solved, and any
    real number or formula may use the names."""
    accuracy: Annotated[Real, Field(gt=0, lt=1)] | None = None
    """The relative error to reach in each value. The mesh adapts, and so does the degree unless
    it is given."""
    estimator: Estimator | None = None
    """A Python file that defines estimate(mesh, value, u), or `default`. It is run, and steers
    `refinements` steps of solve, estimate, mark and bisect."""
    marking: Annotated[Real, Field(gt=0, le=1)] | None = None
    """The share of the summed squared indicators that the marked cells carry. By default 0.5."""
    bounds: bool = False
    """Enclose each true eigenvalue between the columns `lower` and `upper`."""
    estimate: bool = True
    """Estimate the error of each value on the last level, also where the orders give none."""
    element: Word | None = None
    """The finite element. Each problem has a safe default."""
    degree: Annotated[int, Field(ge=1, le=MAX_DEGREE)] | None = None
    """The polynomial degree. By default 2, or 1 if `postprocess` is among the schemes."""
    refinements: Annotated[int, Field(ge=0, le=_MAX_STEPS)] | None = None
    """The finest level. By default enough for an error estimate within seconds."""
    refine: Annotated[Literal["red", "bisection"], Lower] | None = None
    """How a uniform level comes from the one before. By default `red`."""
    levels: Annotated[list[Level], Listed, Field(min_length=1)] | None = None
    """The levels to solve on, if not all. A multi-mesh scheme steps from one to the next."""
    coarse: Annotated[Coarse, WithJsonSchema({"type": ["integer", "array"]})] | None = None
    """Where multi-mesh schemes start. By default the first level that resolves the modes. From a
    list they start at each, and the order of their own error in H is measured."""
    eigenfunction_errors: bool = False
    """Add the errors of the eigenfunctions in the energy norm and in L2, and their orders."""
    schemes: Annotated[list[str], Listed, Field(min_length=1), Unique] | None = None
    """How to solve. By default the fastest scheme that applies. A Python file that defines
    correct(level, start), relative to the study file, is your own scheme. It is run."""
    scheme_files: SkipJsonSchema[dict[str, SchemeFile] | None] = None  # filled in from `schemes`
    tolerance: Annotated[Real, Field(ge=1e-14, lt=1)] | None = None
    """A relative algebraic error for `full_multigrid` to reach, beyond its default rule."""
    ranks: Annotated[int, Field(ge=1, le=100_000)] | None = None
    """The MPI processes of the scheme `slepc`. By default 1."""
    verify: bool = False
    """Confirm by matrix inertia that no eigenvalue is missed. It costs a factorisation a level."""
    reference: Annotated[list[Reference], Listed] = []
    """Known eigenvalues, in order, for error columns only; null skips one."""
    memory_gb: Positive | None = None
    """The memory that a solve may need. By default that of this machine."""

    @model_validator(mode="before")
    @classmethod
    def _name_schemes(cls, data: Any) -> Any:
        """Replace each file among the schemes by its name, and note it in `scheme_files`.

        Stored settings have both keys already.
        """
        if not isinstance(data, Mapping) or data.get("scheme_files"):
            return data
        entries = data.get("schemes")
        if not isinstance(entries, str | Path | list | tuple):
            return data
        names, files = split_schemes([entries] if isinstance(entries, str | Path) else [*entries])
        return {**data, "schemes": names, "scheme_files": files or None}

    @model_validator(mode="after")
    def _check_interval(self) -> Self:
        if self.between and self.between[0] > self.between[1]:
            raise StudyError("between: give the lower end first, as in [1000, 2000].")
        return self

    @model_validator(mode="after")
    def _check_keys_of_estimator(self) -> Self:
        if self.estimator is None and self.marking is not None:
            raise StudyError(
                "marking: only an `estimator` marks cells. Add one, or remove the key."
            )
        if self.estimator is None and (self.refinements or 0) > MAX_LEVEL:
            raise StudyError(f"refinements: a uniform ladder has up to {MAX_LEVEL}. Use fewer.")
        if self.estimator and self.refine == "red":
            raise StudyError("refine: an `estimator` has its cells bisected. Remove the key.")
        return self

    def walls(self) -> tuple[list[str], bool]:
        """Return the boundaries that the conditions name, and whether one holds on all others."""
        return [], True

    def periodic_pairs(self) -> list[list[str]]:
        """Return the pairs of boundaries of which the second is a translate of the first."""
        return []

    @property
    def coarse_levels(self) -> list[int]:
        """Return the levels that `coarse` gives, in rising order."""
        if self.coarse is None:
            return []
        return self.coarse if isinstance(self.coarse, list) else [self.coarse]

    @property
    def compares_coarse_levels(self) -> bool:
        return isinstance(self.coarse, list)

    @property
    def refinement(self) -> Refinement:
        return Refinement.of([key for key in ("estimator", "accuracy") if getattr(self, key)])

    @property
    def subdivision(self) -> Subdivision:
        return Subdivision(self.refine or Subdivision.RED)

    @property
    def keeps_shapes(self) -> bool:
        """Tell whether the cells of all levels are as well shaped as those of the first few."""
        return self.refinement is Refinement.UNIFORM and self.subdivision is Subdivision.RED

    @property
    def resolution(self) -> Resolution:
        """Return how finely a curved solid must be meshed. A high degree takes few cells."""
        if self.accuracy:
            exponent = floor(log10(self.accuracy / _ACCURACY_PER_TOLERANCE) + _LOG_MARGIN)
            tolerance = min(max(10.0**exponent, _LEAST_TOLERANCE), ROUGH_TOLERANCE)
        else:
            has_only_level_0 = self.refinements == 0 or self.levels == [0]
            is_rough = has_only_level_0 and (self.degree or 0) <= _ROUGH_DEGREE
            tolerance = ROUGH_TOLERANCE if is_rough else FINEST_TOLERANCE
        degree = self.degree or _HIGH_DEGREE
        has_low_degree = degree < _HIGH_DEGREE or "postprocess" in (self.schemes or [])
        return Resolution(tolerance, per_radius=2 if has_low_degree else 1)

    @property
    def has_formulas(self) -> bool:
        """Tell whether any coefficient is a formula, and so varies within a region."""
        fields = type(self).model_fields
        given = [value for key, value in self if COEFFICIENT in fields[key].metadata]
        pieces = (
            part for each in given for part in (each.values() if isinstance(each, dict) else [each])
        )
        return any(isinstance(piece, str) for piece in pieces)

    @property
    def is_complex(self) -> bool:
        """Tell whether the study's matrices will be complex."""
        return False

    def files(self) -> list[Path]:
        """Return the files that the study names, and those that they use or look for."""
        code_files = self.code_files(*self.scheme_files or {})
        used = [path for each in code_files for path in (each.file, *each.code.paths_used())]
        return [*self.domain.files(), *used]

    def code_files(self, *schemes: str) -> list[CodeFile]:
        """Return the user's Python files that a solve by these schemes runs."""
        named = [*map((self.scheme_files or {}).get, schemes), self.estimator]
        return [each for each in named if isinstance(each, CodeFile)]

    def inputs_of_code(self, *schemes: str) -> list[Path]:
        """Return the modules and data files that those files use, and whose text is no setting."""
        used = (path for each in self.code_files(*schemes) for path in each.code.paths_used())
        return [path for path in used if path.is_file()]

    def located_in(self, folder: Path) -> Self:
        """Return the study with its files taken as relative to `folder`, and its code read in."""
        located: dict[str, Any] = {}
        if isinstance(self.domain, File):
            file = folder / self.domain.file.expanduser()
            located["domain"] = self.domain.model_copy(update={"file": file})
        if files := self.scheme_files:
            located["scheme_files"] = {
                name: scheme.read_in(folder) for name, scheme in files.items()
            }
        if isinstance(self.estimator, EstimatorFile):
            located["estimator"] = self.estimator.read_in(folder)
        return self.model_copy(update=located) if located else self

    def scheme_code(self, name: str) -> UserCode | None:
        """Return the code of a user's scheme, or None for a built-in one."""
        file = (self.scheme_files or {}).get(name)
        return None if file is None else file.code

    def as_data(self) -> dict[str, Any]:
        """Return JSON data from which the study can be read again, less title and description."""
        left_out = {"title", "description", "reference"}
        if self.between:
            left_out.add("eigenvalues")
        data = self.model_dump(mode="json", exclude=left_out, exclude_none=True)
        if self.reference:
            data["reference"] = [
                None if v is None else str(v if v.imag else v.real) for v in self.reference
            ]
        return data


class PeriodicStudy(Study):
    """A study whose domain may have periodic sides."""

    periodic: list[Annotated[list[str], Field(min_length=2, max_length=2)]] | None = None
    """Pairs of boundaries, of which the second is a translate of the first."""

    def periodic_pairs(self) -> list[list[str]]:
        return self.periodic or []


class CellStudy(PeriodicStudy):
    """A study whose domain may be one cell of a periodic structure, with Bloch waves."""

    wavevector: Annotated[list[Real], WithJsonSchema({"type": "array"})] | None = None
    """k in u(x + d) = exp(i k.d) u(x). A list of several is a path, for a band diagram."""

    @property
    def is_complex(self) -> bool:
        return bool(self.wavevector)
