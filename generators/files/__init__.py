"""Reading a user's matrix file. The formats and the rules for ambiguity are in docs/matrix-files.md."""

from generators.files.reader import read_matrix
from generators.files.stored import MAX_ORDER, MAX_TEXT_BYTES, StoredMatrix

__all__ = ["MAX_ORDER", "MAX_TEXT_BYTES", "StoredMatrix", "read_matrix"]
