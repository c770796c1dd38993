"""The workflow's Python side: `planning/` writes specs, and `running/` serves the scripts."""
