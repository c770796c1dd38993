"""The work behind each rule. A module's `run` is its job."""
