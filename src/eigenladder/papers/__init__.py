"""Checking a paper: its printed values, its claims, and its tables in its own layout."""
