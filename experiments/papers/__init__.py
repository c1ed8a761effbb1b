"""One folder a paper: its cases, its way of measuring, its published figures, its claims and its theorems.

Worker processes import the modules that measure, so those and each `__init__` load no pandas or matplotlib.
"""
