"""The LAPACK routines that SciPy loads but does not wrap."""
