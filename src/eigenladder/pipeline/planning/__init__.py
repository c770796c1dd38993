"""From the papers and studies of a project to a spec for each job. It runs inside Snakemake."""
