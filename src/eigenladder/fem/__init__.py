"""Finite element spaces, the transfers between them, and assembly."""
