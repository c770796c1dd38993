rule draw_figures:
    input:
        rules.tabulate_eigenvalues.output,
        stored_inputs("<results>/{target}/figures"),
        changed_order("<results>/{target}/figures", "draw_figures"),
    output:
        report(
            directory("<results>/{target}/figures"),
            patterns=["{figure}.png"],
            caption="../workflow/report/figure.rst",
            category="{target}",
            subcategory="Figures",
        ),
    log:
        "<results>/{target}/logs/draw_figures.log",
    localrule: True
    conda:
        "../environment.yml"
    resources:
        mem_mb=700,
    shell:
        RUN_ORDER


rule export_eigenfunctions:
    input:
        stored_inputs("<results>/{target}/eigenfunctions.vtu"),
        changed_order("<results>/{target}/eigenfunctions.vtu", "export_eigenfunctions"),
    output:
        "<results>/{target}/eigenfunctions.vtu",
    log:
        "<results>/{target}/logs/export_eigenfunctions.log",
    conda:
        "../environment.yml"
    resources:
        mem_mb=doubling("megabytes", "<results>/{target}/eigenfunctions.vtu"),
        runtime=doubling("minutes", "<results>/{target}/eigenfunctions.vtu"),
    shell:
        RUN_ORDER


rule write_page:
    input:
        rules.tabulate_eigenvalues.output,
        rules.draw_figures.output,
        audit_files,
        changed_order("<results>/{target}/index.html", "write_page"),
    output:
        page="<results>/{target}/index.html",
        summary="<results>/{target}/summary.json",
        tables=report(
            directory("<results>/{target}/tables"),
            patterns=["{table}.csv"],
            caption="../workflow/report/table.rst",
            category="{target}",
            subcategory="Tables",
        ),
    log:
        "<results>/{target}/logs/write_page.log",
    localrule: True
    conda:
        "../environment.yml"
    resources:
        mem_mb=350,
    shell:
        RUN_ORDER


rule write_index:
    input:
        all_summaries,
        changed_order("<results>/index.html", "write_index"),
    output:
        "<results>/index.html",
    log:
        "<results>/logs/write_index.log",
    localrule: True
    conda:
        "../environment.yml"
    resources:
        mem_mb=300,
    shell:
        RUN_ORDER


report: "../workflow/report/workflow.rst"
