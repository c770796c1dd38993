NOT_DIRECT = r"(?!direct-)\w+"


rule solve_eigenproblem:
    """A direct solve: the coarse start of the other schemes, or a reference beside them."""
    input:
        job_inputs,
    output:
        SOLVE,
    log:
        "<results>/{target}/logs/{size}/{scheme}-{level}.{digest}.log",
    wildcard_constraints:
        size="large",
        scheme="direct",
    conda:
        "../environment.yml"
    threads: job_threads
    resources:
        mem_mb=job_megabytes,
        runtime=job_minutes,
    params:
        settings=job_settings,
    script:
        "../scripts/solve_step.py"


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
