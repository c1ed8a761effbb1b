"""The complete two-by-two CSD of a stack of unitary matrices, from any two-by-one method.

Remarks (3.viii) and (3.ix) of Gawlik, Nakatsukasa and Sutton (2018), after section 4.11 of Sutton (2013).
"""
