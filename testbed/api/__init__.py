"""The public functions: checks, shapes and stacks, done once for every method."""
