"""Finite element spaces: their unknowns, their constraints, and the transfers between them."""
