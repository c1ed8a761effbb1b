"""Measuring a decomposition: accurately, as the papers did, and against a reference solution."""
