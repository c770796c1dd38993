"""Boundaries that need more than a name: periodic sides, slits, and parts that touch."""
