"""What the Snakemake workflow needs: the jobs of each target, and the work that each job does."""
