"""The search and the hard families on the libraries that people use, and on our own defaults."""
