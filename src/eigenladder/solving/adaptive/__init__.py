"""The ladder of a study with `accuracy`: estimate, mark, refine, and solve again."""
