rule make_mesh:
    """Level 0 comes from the domain, and each further level from the one below."""
    input:
        job_inputs,
    output:
        FOLDER + "/meshes/level-{level}.{digest}.npz",
    log:
        LOGS + "/level-{level}.{digest}.log",
    localrule: True
    params:
        settings=job_settings,
    resources:
        mem_mb=job_megabytes,
    conda:
        "../environment.yml"
    script:
        "../scripts/make_mesh.py"
