"""The work behind each rule. Each module has a `run(order, first output, threads)`."""
