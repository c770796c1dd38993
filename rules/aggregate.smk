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
    params:
        manifest=manifest,
        code=code("pipeline.aggregating"),
    resources:
        mem_mb=300,
    conda:
        "../environment.yml"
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
    params:
        manifest=manifest,
        code=code("pipeline.auditing"),
    resources:
        mem_mb=450,
    conda:
        "../environment.yml"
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
    resources:
        mem_mb=80,
    conda:
        "../environment.yml"
    script:
        "../scripts/require_agreement.py"


rule refuse_study:
    """Bad input fails as a job, so that it holds up no other target."""
    output:
        FOLDER + "/refused",
    log:
        LOGS + "/refuse_study.log",
    localrule: True
    priority: 1
    params:
        reason=lambda wildcards: workspace.error(wildcards.target),
    conda:
        "../environment.yml"
    script:
        "../scripts/refuse_study.py"
