"""What the GSVD and the principal angles need beside a CSD."""
