"""Cases go to worker processes, and their outcomes to a store."""
