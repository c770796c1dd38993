"""Study files: reading them, and the model that validates them once."""
