"""Refuse a user's forms where they would give a wrong answer, and warn where they might."""

from eigenladder.errors import StudyError
from eigenladder.problems.custom.sample import ON_FACETS, Sample

# A target keeps this relative distance from a kernel. It is a margin of eight times the distance by
# which a search shifts aside, which could otherwise land on the kernel's other side.
_CLEAR_OF_KERNEL = 1e-3


def checked(sample: Sample) -> list[str]:
    """Return the warnings about the forms, or raise StudyError if they cannot be solved."""
    _check_calls(sample)
    _check_linear(sample)
    study, values = sample.problem.study, sample.values
    _check_methods(sample)
    if study.near is None and sample.kernel_value is not None and not _is_above_kernel(sample):
        raise StudyError(
            f"near: the lowest value, {sample.kernel_value:.6g}, has very many copies, as "
            "gradients give in H(curl). Set `near` to a value among those that you want, or "
            "start `between` above it."
        )
    _check_clear_of_kernel(sample)
    notes = [*_unused_names(sample), *_notes_on_parts(sample)]
    if study.accuracy and (reason := sample.why_no_next_degree()):
        notes.append(f"accuracy: the estimates may be far too small, since {reason}.")
    if (
        sample.pencil.symmetric
        and study.near is None
        and study.between is None
        and values.real.max() <= 0 > values.real.min()
    ):
        notes.append(
            "The values nearest zero are all negative, and those listed are the most negative. "
            "If they grow with each level, change the sign of one side."
        )
    return notes


def _unused_names(sample: Sample) -> list[str]:
    mesh = sample.problem.mesh
    used = sample.caller.named(mesh).interfaces
    if unused := [name for name in mesh.interfaces if name not in used and not name.isdigit()]:
        return [
            f"These names off the boundary are ignored: {', '.join(unused)}. To use one, name "
            "it in the forms; to make it a wall, list it under the domain's `slits`."
        ]
    return []


def _notes_on_parts(sample: Sample) -> list[str]:
    from eigenladder.problems.custom.unnamed_parts import notes_on_unnamed_parts

    study = sample.problem.study
    with study.forms.blamed():
        return notes_on_unnamed_parts(sample.caller.calls, sample.problem.mesh, study.domain)


def _is_above_kernel(sample: Sample) -> bool:
    between = sample.problem.study.between
    return between is not None and between[0] > (sample.kernel_value or 0)


def _check_clear_of_kernel(sample: Sample) -> None:
    study, kernel = sample.problem.study, sample.kernel_value
    key, start = ("between", study.between[0]) if study.between else ("near", study.near)
    if kernel and start is not None and abs(start - kernel) < _CLEAR_OF_KERNEL * abs(kernel):
        raise StudyError(
            f"{key}: very many values agree with {kernel:.6g} to six digits, and {start:.9g} is "
            f"not clearly above them. Ask higher, or take {kernel:.6g} times the right side out "
            f"of the left side in {study.forms.file}."
        )


def _check_calls(sample: Sample) -> None:
    """NGSolve passes in silence over a name, or a periodic space, that finds nothing."""
    import ngsolve as ng

    from eigenladder.fem.spaces.user_defined import factors
    from eigenladder.problems.custom.names import patterns_in, require_known

    study, mesh = sample.problem.study, sample.caller.named(sample.problem.mesh)
    with study.forms.blamed():
        require_known(mesh, patterns_in(sample.caller.calls))
    directions = {getattr(call.function, "__name__", "") for call in sample.caller.calls}
    if mesh.interfaces and directions & {"normal", "tangential"}:
        raise StudyError(
            f"forms: {study.forms.file}: the orientation of {', '.join(mesh.interfaces)} is "
            "not read from the mesh, so a normal or tangent may have either sign there. Write "
            "the direction as a constant or a formula."
        )
    is_periodic = any(call.function is ng.Periodic for call in sample.caller.calls) or any(
        isinstance(space, ng.Periodic) for space in factors(sample.forms.spaces[0].space)
    )
    if any(
        call.function is ng.Periodic and (call.arguments[1:2] or call.keywords.get("phase"))
        for call in sample.caller.calls
    ):
        raise StudyError(
            f"forms: {study.forms.file}: Periodic with a phase has no transfer between levels. "
            "Write the phase into the form, as in grad(u) + 1j * k * u."
        )
    if is_periodic and not study.periodic:
        raise StudyError(
            f"periodic: {study.forms.file} has a Periodic space, but no sides are paired. Name "
            "them, as in `periodic: [[left, right]]`."
        )
    if study.periodic and not is_periodic:
        raise StudyError(
            f"periodic: no space in {study.forms.file} is Periodic, so the paired sides would "
            "be ordinary boundaries. Wrap a space in Periodic(), or remove the key."
        )


def _check_linear(sample: Sample) -> None:
    from eigenladder.fem.spaces.linearity import require_linear

    if any(getattr(call.function, "__name__", "") == "SetPML" for call in sample.caller.calls):
        return  # In a PML, NGSolve's application of a form is not that of its matrix.
    mesh = sample.caller.named(sample.forms.spaces[0].mesh)
    _, sides = sample.caller.forms_on(mesh, sample.caller.degree, sample.problem.periods)
    with sample.problem.study.forms.blamed():
        require_linear(sides)


def _check_methods(sample: Sample) -> None:
    study = sample.problem.study
    if study.verify and not sample.pencil.symmetric:
        raise StudyError(
            "verify: inertia needs Hermitian forms, with a definite right side. Remove the key."
        )
    if "slepc" in (study.schemes or []) and not sample.pencil.symmetric:
        raise StudyError("schemes: slepc needs Hermitian forms. Use direct.")
    asking = {
        "accuracy": study.accuracy and sample.why_no_growth(),
        "eigenfunction_errors": study.eigenfunction_errors and sample.why_no_next_degree(),
        "schemes": "two_space" in (study.schemes or []) and sample.why_no_next_degree(),
    }
    for key, reason in asking.items():
        if reason:
            raise StudyError(f"{key}: it needs the next degree, but {reason}. Leave it out.")
    if "multilevel_correction" in (study.schemes or []) and sample.lies_on_facets():
        raise StudyError(f"schemes: {ON_FACETS}. Use direct, two_grid or multigrid.")
    if "multilevel_correction" in (study.schemes or []) and _is_lowest_dual_mixed(sample):
        raise StudyError(
            "schemes: multilevel_correction does not converge for a saddle point whose "
            "multiplier is constant on each cell and has the mass. Raise `degree`, or use "
            "two_grid or multigrid."
        )


def _is_lowest_dual_mixed(sample: Sample) -> bool:
    import ngsolve as ng

    from eigenladder.fem.spaces.user_defined import factors

    pencil, parts = sample.pencil, factors(sample.forms.spaces[0].space)
    has_constants = any(isinstance(part, ng.L2) and part.globalorder == 0 for part in parts)
    return has_constants and bool(pencil.inertia_offset) and not pencil.constraints
