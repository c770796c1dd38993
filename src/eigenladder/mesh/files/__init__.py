"""Mesh and CAD files: a reader for each format, and making simplices of what they hold."""
