rule tabulate_eigenvalues:
    input:
        stored_inputs("<results>/{target}/eigenvalues.csv"),
        changed_order("<results>/{target}/eigenvalues.csv", "tabulate_eigenvalues"),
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
        mem_mb=350,
    shell:
        RUN_ORDER


rule audit_paper:
    input:
        rules.tabulate_eigenvalues.output,
        stored_inputs("<results>/{target}/audit.csv"),
        changed_order("<results>/{target}/audit.csv", "audit_paper"),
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
    shell:
        RUN_ORDER


rule require_agreement:
    input:
        "<results>/{target}/summary.json",
        changed_order("<results>/{target}/verdict.txt", "require_agreement"),
    output:
        "<results>/{target}/verdict.txt",
    log:
        "<results>/{target}/logs/require_agreement.log",
    localrule: True
    conda:
        "../environment.yml"
    resources:
        mem_mb=300,
    shell:
        RUN_ORDER


rule refuse_study:
    """Bad input fails as a job, so that it holds up no other target."""
    input:
        changed_order("<results>/{target}/refused", "refuse_study"),
    output:
        "<results>/{target}/refused",
    log:
        "<results>/{target}/logs/refuse_study.log",
    priority: 1
    localrule: True
    conda:
        "../environment.yml"
    resources:
        mem_mb=300,
    shell:
        RUN_ORDER
