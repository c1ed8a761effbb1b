"""The benchmark: time, memory and accuracy beside the peers."""
