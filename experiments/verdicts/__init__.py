"""Published figures, the bands in which ours agree with them, and claims."""
