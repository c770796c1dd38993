from snakemake.utils import min_version

min_version("9.27")


configfile: "config/config.yaml"


include: "rules/common.smk"
include: "rules/mesh.smk"
include: "rules/solve.smk"
include: "rules/ladders.smk"
include: "rules/aggregate.smk"
include: "rules/report.smk"


rule all:
    default_target: True
    input:
        all_files,


# One target for each file in config/papers and config/studies.
for target in build.discover():

    rule:
        name:
            target
        input:
            target_files(target),


# These only print. A project may replace them with its own.
onsuccess:
    build.show_outcome()


onerror:
    build.show_outcome()
