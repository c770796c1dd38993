NOT_DIRECT = r"(?!direct-|bounds-)\w+"


rule solve_eigenproblem:
    """A direct solve: the coarse start of the other schemes, or a reference beside them."""
    input:
        stored_inputs(SOLVE),
    output:
        SOLVE,
    log:
        "<results>/{target}/logs/{size}/{scheme}-{level}.{digest}.log",
    wildcard_constraints:
        size="large",
        scheme="direct",
    conda:
        "../environment.yml"
    threads: threads_for(SOLVE)
    resources:
        mem_mb=doubling("megabytes", SOLVE),
        runtime=doubling("minutes", SOLVE),
        mpi=with_ranks(SOLVE, "mpiexec"),
        tasks=with_ranks(SOLVE),
    shell:
        RUN_ORDER


# One step of any other scheme, from the stored eigenpairs of an earlier step.
use rule solve_eigenproblem as correct_eigenpairs with:
    wildcard_constraints:
        size="large",
        scheme=NOT_DIRECT,


# A small job is done sooner than a scheduler could start it.
use rule solve_eigenproblem as solve_small_eigenproblem with:
    wildcard_constraints:
        size="small",
        scheme="direct",
    localrule: True


use rule solve_eigenproblem as correct_small_eigenpairs with:
    wildcard_constraints:
        size="small",
        scheme=NOT_DIRECT,
    localrule: True


# Two-sided bounds on one level. No solve depends on them, so adding them repeats none.
use rule solve_eigenproblem as bound_eigenvalues with:
    wildcard_constraints:
        size="large",
        scheme="bounds",


use rule solve_eigenproblem as bound_small_eigenvalues with:
    wildcard_constraints:
        size="small",
        scheme="bounds",
    localrule: True


rule climb_ladder:
    """All steps of a study with `accuracy`. It stores each as it goes, and resumes from them."""
    input:
        stored_inputs(LADDER),
        lost_files(LADDER),
    output:
        LADDER,
    log:
        "<results>/{target}/logs/{size}/ladder.{digest}.log",
    wildcard_constraints:
        size="large",
    conda:
        "../environment.yml"
    threads: threads_for(LADDER)
    resources:
        mem_mb=doubling("megabytes", LADDER),
        runtime=doubling("minutes", LADDER),
    shell:
        RUN_ORDER


use rule climb_ladder as climb_small_ladder with:
    wildcard_constraints:
        size="small",
    localrule: True


rule solve_points:
    """Several small points of a sweep, or one large one. A point that fails is only listed."""
    input:
        stored_inputs(BATCH),
        lost_files(BATCH),
    output:
        BATCH,
    log:
        "<results>/{target}/logs/large/batch.{digest}.log",
    conda:
        "../environment.yml"
    threads: threads_for(BATCH)
    resources:
        mem_mb=doubling("megabytes", BATCH),
        runtime=doubling("minutes", BATCH),
        mpi=with_ranks(BATCH, "mpiexec"),
        tasks=with_ranks(BATCH),
    shell:
        RUN_ORDER
