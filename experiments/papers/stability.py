"""The claim that the methods of a published table were stable on its matrices."""

from collections.abc import Iterable

from experiments.render.document import Claim
from experiments.verdicts.claims import at_most, not_judged
from experiments.verdicts.comparison import Comparison
from experiments.verdicts.published import Row
from testbed.measure.stability import CANNOT_SEPARATE, threshold


def within_threshold(text: str, c: Comparison, metrics: list[str], methods: Iterable[str], source: str) -> Claim:
    """By the testbed's threshold. Orthogonality gets no allowance for the input's noise, as it needs none."""
    u = c.results.unit_roundoff

    def share(metric: str, row: Row, method: str) -> float:
        if metric == "residual":
            return c.ours(metric, row, method) / threshold(row.n, c.ours(c.scale, row, method), u)
        return c.ours(metric, row, method) * u / threshold(row.n, 0, u)

    shares = [share(metric, row, method) for method in methods for metric in metrics for row in c.rows]
    claim = at_most(text, shares, 1, "The errors reach {} of our threshold of stability.", source)
    if claim.holds and threshold(c.rows[0].n, 0, u) >= u**0.5:
        return not_judged(claim, f"{claim.evidence} But in this precision {CANNOT_SEPARATE}.")
    return claim
