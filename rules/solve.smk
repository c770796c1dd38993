rule solve_eigenproblem:
    """A direct solve: the coarse start of the other schemes, or a reference beside them."""
    input:
        job_inputs,
    output:
        FOLDER + "/solves/{scheme}-{level}.{digest}.npz",
    log:
        LOGS + "/{scheme}-{level}.{digest}.log",
    wildcard_constraints:
        scheme="direct",
    params:
        settings=job_settings,
    threads: job_threads
    resources:
        mem_mb=job_megabytes,
        runtime=job_minutes,
    conda:
        "../environment.yml"
    script:
        "../scripts/solve_step.py"


# One step of any other scheme, from the stored eigenpairs of an earlier step.
use rule solve_eigenproblem as correct_eigenpairs with:
    wildcard_constraints:
        scheme=r"(?!direct-)\w+",


# A small job is done sooner than a scheduler could start it.
use rule solve_eigenproblem as solve_small_eigenproblem with:
    input:
        small_job_inputs,
    localrule: True


use rule correct_eigenpairs as correct_small_eigenpairs with:
    input:
        small_job_inputs,
    localrule: True


ruleorder: solve_small_eigenproblem > solve_eigenproblem
ruleorder: correct_small_eigenpairs > correct_eigenpairs
