"""From a study to results: its defaults, its cost, its plan, and the running of each step."""
