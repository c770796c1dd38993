"""A sparse L D L^T factorisation: its ordering, its dense kernels and its driver."""
