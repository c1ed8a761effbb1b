"""Matrix kernels in plain array arithmetic, for the precisions that LAPACK lacks."""
