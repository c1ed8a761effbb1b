"""Sutton's divide-and-conquer CSD (SIMAX 34, 2013). Step numbers refer to its Algorithm 1.

`recursion` has steps 1-5 and 11, `deflation` step 6, `secular` steps 7-8 and `merge` steps 9-10.
"""
