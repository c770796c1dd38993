rule record_manifest:
    """The name changes with the settings, so even a copied folder never serves stale tables."""
    output:
        "<results>/{target}/manifest.{digest}.json",
    log:
        "<results>/{target}/logs/manifest.{digest}.log",
    localrule: True
    conda:
        "../environment.yml"
    resources:
        mem_mb=60,
    params:
        text=manifest_text,
    script:
        "../scripts/record_manifest.py"


rule tabulate_eigenvalues:
    input:
        stored_files,
        manifest=manifest_file,
    output:
        eigenvalues="<results>/{target}/eigenvalues.csv",
        rates="<results>/{target}/rates.csv",
        provenance="<results>/{target}/provenance.json",
    log:
        "<results>/{target}/logs/tabulate_eigenvalues.log",
    localrule: True
    conda:
        "../environment.yml"
    resources:
        mem_mb=300,
    params:
        code=code("pipeline.jobs.tabulating"),
    script:
        "../scripts/tabulate_eigenvalues.py"


rule audit_paper:
    input:
        rules.tabulate_eigenvalues.output,
        stored_files,
        manifest=manifest_file,
    output:
        audit="<results>/{target}/audit.csv",
        claims="<results>/{target}/claims.csv",
        errors="<results>/{target}/eigenfunction_errors.csv",
    log:
        "<results>/{target}/logs/audit_paper.log",
    localrule: True
    conda:
        "../environment.yml"
    resources:
        mem_mb=450,
    params:
        code=code("pipeline.jobs.auditing"),
    script:
        "../scripts/audit_paper.py"


rule require_agreement:
    input:
        "<results>/{target}/summary.json",
    output:
        "<results>/{target}/verdict.txt",
    log:
        "<results>/{target}/logs/require_agreement.log",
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
        "<results>/{target}/refused",
    log:
        "<results>/{target}/logs/refuse_study.log",
    priority: 1
    localrule: True
    conda:
        "../environment.yml"
    params:
        reason=lambda wildcards: workspace.error(wildcards.target),
    script:
        "../scripts/refuse_study.py"
