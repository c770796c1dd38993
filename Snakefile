from snakemake.utils import min_version

min_version("9.27")


configfile: "config/config.yaml"


include: "rules/common.smk"
include: "rules/mesh.smk"
include: "rules/solve.smk"
include: "rules/aggregate.smk"
include: "rules/report.smk"


rule all:
    default_target: True
    input:
        everything,


# One target for each file in config/papers and config/studies.
for target in discover_targets():

    rule:
        name:
            target
        input:
            partial(target_files, target),


onstart:
    open_run()


onsuccess:
    close_run()


onerror:
    close_run()
