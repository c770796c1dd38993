"""What the operating system gives a process: threads, memory and safely written files."""
