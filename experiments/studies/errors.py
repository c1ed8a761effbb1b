"""The rows of the `accurate` protocol as one row a case, which is how the studies read them."""

import numpy as np
import pandas as pd

from experiments.runner.results import CASE, Results

METRICS = ["distance", "residual", "orth_u1", "orth_u2", "orth_v1", "angle_error", "worst_error", "threshold"]


def by_case(results: Results) -> pd.DataFrame:
    """A column for each metric, NaN where a case failed; and `excess`, the worst error over the threshold."""
    rows = results.rows
    values = (
        rows[rows.metric.isin(METRICS)].pivot(index=CASE, columns="metric", values="value").reindex(columns=METRICS)
    )
    cases = results.cases[results.cases.status != "skipped"][[*CASE, "status"]].join(values, on=CASE)
    cases = cases[(cases.status != "ok") | cases.threshold.notna()]
    return cases.assign(excess=(cases.worst_error / cases.threshold).fillna(np.inf))
