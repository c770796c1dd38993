rule draw_figures:
    input:
        rules.tabulate_eigenvalues.output,
        stored_files,
        manifest=manifest_file,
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
    params:
        code=code("pipeline.jobs.drawing"),
    script:
        "../scripts/draw_figures.py"


rule export_eigenfunctions:
    input:
        export_inputs,
    output:
        "<results>/{target}/eigenfunctions.vtu",
    log:
        "<results>/{target}/logs/export_eigenfunctions.log",
    conda:
        "../environment.yml"
    resources:
        mem_mb=export_megabytes,
        runtime=export_minutes,
    params:
        settings=export_settings,
        code=code("pipeline.jobs.exporting"),
    script:
        "../scripts/export_eigenfunctions.py"


rule write_page:
    input:
        rules.tabulate_eigenvalues.output,
        rules.draw_figures.output,
        audit_files,
        manifest=manifest_file,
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
        mem_mb=300,
    params:
        code=code("pipeline.jobs.publishing"),
        templates=str(TEMPLATES),
        template_digests=template_digests,
    script:
        "../scripts/write_page.py"


rule write_index:
    input:
        all_summaries,
    output:
        "<results>/index.html",
    log:
        "<results>/logs/write_index.log",
    localrule: True
    conda:
        "../environment.yml"
    resources:
        mem_mb=80,
    params:
        refused=all_refusals,
        scale=workspace.config.scale,
        code=code("pipeline.summaries"),
        templates=str(TEMPLATES),
        template_digests=template_digests,
    script:
        "../scripts/write_index.py"


report: "../workflow/report/workflow.rst"
