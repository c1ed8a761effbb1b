"""Cases go to worker processes, and their outcomes become stored rows. Nothing here knows an experiment."""
