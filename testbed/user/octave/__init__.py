"""Calling a function in MATLAB's language, in a long-lived Octave process."""
