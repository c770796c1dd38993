rule tabulate_eigenvalues:
    input:
        stored_files,
    output:
        eigenvalues=FOLDER + "/eigenvalues.csv",
        rates=FOLDER + "/rates.csv",
        provenance=FOLDER + "/provenance.json",
    log:
        LOGS + "/tabulate_eigenvalues.log",
    localrule: True
    conda:
        "../environment.yml"
    resources:
        mem_mb=300,
    params:
        manifest=manifest,
        code=code("pipeline.aggregating"),
    script:
        "../scripts/tabulate_eigenvalues.py"


rule audit_paper:
    input:
        rules.tabulate_eigenvalues.output,
        stored_files,
    output:
        audit=FOLDER + "/audit.csv",
        claims=FOLDER + "/claims.csv",
        errors=FOLDER + "/eigenfunction_errors.csv",
    log:
        LOGS + "/audit_paper.log",
    localrule: True
    conda:
        "../environment.yml"
    resources:
        mem_mb=450,
    params:
        manifest=manifest,
        code=code("pipeline.auditing"),
    script:
        "../scripts/audit_paper.py"


rule require_agreement:
    input:
        FOLDER + "/summary.json",
    output:
        FOLDER + "/verdict.txt",
    log:
        LOGS + "/require_agreement.log",
    localrule: True
    conda:
        "../environment.yml"
    resources:
        mem_mb=80,
    script:
        "../scripts/require_agreement.py"


rule refuse_study:
    """Bad input fails as a job, so that it holds up no other target."""
    output:
        FOLDER + "/refused",
    log:
        LOGS + "/refuse_study.log",
    priority: 1
    localrule: True
    conda:
        "../environment.yml"
    params:
        reason=lambda wildcards: workspace.error(wildcards.target),
    script:
        "../scripts/refuse_study.py"
