"""Level 0 of the built-in shapes: structured grids, and Netgen's two meshers."""
