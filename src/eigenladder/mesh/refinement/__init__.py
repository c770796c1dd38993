"""Finer meshes from coarser ones: uniformly, by bisection, or towards a point."""
