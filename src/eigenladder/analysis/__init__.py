"""From eigenpairs to tables: rates, error estimates, the audit of a paper and of its claims."""
