"""One module a paper: its cases, its published figures and its claims."""
