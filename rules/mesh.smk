rule make_mesh:
    """Level 0 comes from the domain, and each further level from the one below."""
    input:
        spec=spec,
        domain=domain_files,
        coarser=stored("coarser"),
    output:
        mesh="<results>/{target}/meshes/level-{level}.{digest}.npz",
    log:
        "<results>/{target}/logs/level-{level}.{digest}.log",
    localrule: True
    conda:
        "../environment.yml"
    resources:
        mem_mb=megabytes,
    params:
        script=python("scripts/make_mesh.py"),
    shell:
        "{params.script} --spec {input.spec:q} --coarser {input.coarser:q} --out {output.mesh:q}"
        " --log {log:q}"
