rule make_mesh:
    """Level 0 comes from the domain, and each further level from the one below."""
    input:
        stored_inputs(MESH),
    output:
        MESH,
    log:
        "<results>/{target}/logs/level-{level}.{digest}.log",
    localrule: True
    conda:
        "../environment.yml"
    resources:
        mem_mb=doubling("megabytes", MESH),
    shell:
        RUN_ORDER
