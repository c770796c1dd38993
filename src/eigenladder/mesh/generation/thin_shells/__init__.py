"""Mesh a thin CAD body of constant thickness with one layer of flat cells.

A flat cell is far wider than it is thick, and may be curved. Netgen's tetrahedra are at most a few
times as long as such a body is thick, and so are many.
"""
