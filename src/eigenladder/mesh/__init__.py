"""Meshes of triangles or tetrahedra as plain arrays: making, reading and refining them."""
