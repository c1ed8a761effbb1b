"""Narrow floating-point formats, simulated in float64 so that every operation rounds.

`formats` names them, `rounding` rounds, `operations` is the arithmetic on plain arrays, `array` puts it behind
NumPy's operators, and `precision` makes a `Precision` of it.
"""
