"""Finding, loading and calling a user's method."""
