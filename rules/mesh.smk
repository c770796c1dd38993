rule make_mesh:
    """Level 0 comes from the domain, and each further level from the one below."""
    input:
        job_inputs,
    output:
        MESH,
    log:
        "<results>/{target}/logs/level-{level}.{digest}.log",
    localrule: True
    conda:
        "../environment.yml"
    resources:
        mem_mb=job_megabytes,
    params:
        settings=job_settings,
    script:
        "../scripts/make_mesh.py"
