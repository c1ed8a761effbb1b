"""CS decompositions. `table` names them, and `shapes.solve` runs one on a matrix of any shape."""
