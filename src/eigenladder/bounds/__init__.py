"""Two-sided bounds for the eigenvalues of the differential equation; see docs/bounds.md."""
