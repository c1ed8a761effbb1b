"""Hermitian eigensolvers."""
