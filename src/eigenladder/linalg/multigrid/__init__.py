"""The geometric V-cycle."""
