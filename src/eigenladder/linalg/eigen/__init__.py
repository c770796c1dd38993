"""Eigensolvers on a pencil: Lanczos, Arnoldi, LOBPCG and inverse iteration."""
