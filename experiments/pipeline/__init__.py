"""The one pipeline: an experiment gives cases, the runner rows, and the experiment a report of them."""
