"""Where our Tables 1 and 2 differ from the published ones, by how much, and what is known of the cause."""

from experiments.papers.gawlik.published import POLISHED, TABLE1, ZOLO
from experiments.verdicts.agreement import Disagreement
from experiments.verdicts.published import Row

LEFT_FACTORS = "orth_u1", "orth_u2"
#: Elsewhere in Table 1, a published U is at least 1.8 times less orthogonal than V1.
AS_V1 = 1.25


def _published_at_the_level_of_v1(metric: str, method: str, row: Row) -> bool:
    if method != ZOLO or metric not in LEFT_FACTORS:
        return False
    return TABLE1.number(metric, row, ZOLO) <= AS_V1 * TABLE1.number("orth_v1", row, ZOLO)


IN_TABLE1 = [
    Disagreement(
        "U1 and U2 of Zolo-csd agree also in the cells of test 2 where the published one is as orthogonal as V1.",
        "In seven cells of test 2 the published U1 or U2 is as orthogonal as V1, and ours is higher. Clustered angles "
        "can make a block singular, so these cells fit the variant that is shown in Table 2.",
        _published_at_the_level_of_v1,
        size=2.2,
    )
]

IN_TABLE2 = [
    Disagreement(
        "Without noise, U1 and U2 of Zolo-csd as printed agree with the published ones.",
        "In tests 3 and 4 the published U1 and U2 are as orthogonal as V1, and those of the printed algorithm (Z) are "
        "higher. V1 owes its level to a closing Newton-Schulz step. Z+ gives such a step to the U of each singular "
        "block, and reaches the published level. With noise no block is singular, Z+ is Z, and the published U is "
        "two to six times less orthogonal than V1. We infer that the authors' program took such a step.",
        lambda metric, method, row: method == ZOLO and metric in LEFT_FACTORS and not row.noisy,
        size=2.3,
    ),
    Disagreement(
        "With noise, U1 and U2 agree with the published ones.",
        "In tests 3' and 4' our U1 and U2 are more orthogonal than the published ones, most of all at small n. "
        "We know no cause.",
        lambda metric, method, row: metric in LEFT_FACTORS and row.noisy,
        size=0.42,
        growth=0.15,
    ),
    Disagreement(
        "In test 3 the residual of Zolo-csd as printed agrees with the published one.",
        "In test 3 the residual of Z is lower than the published one, the more so the larger n is. Algorithm 5.2 as "
        "printed does not use Algorithm 5.1 here. Section 5.1 says to use it for every singular block, and Z+ does. "
        "Its residual is then the difference of two R factors, which grows with n and scatters widely, as the "
        "published one does.",
        lambda metric, method, row: (metric, method, row[:2]) == ("residual_ratio", ZOLO, ("deficient-haar", False)),
        size=0.45,
        growth=-0.85,
    ),
    Disagreement(
        "In test 4 the residual of Zolo-csd as printed agrees with the published one.",
        "In test 4 the gap has the same cause and is smaller, since Z too needs Algorithm 5.1 for many blocks.",
        lambda metric, method, row: (
            (metric, method, row[:2]) == ("residual_ratio", ZOLO, ("deficient-clustered", False))
        ),
        size=0.8,
        growth=-0.25,
    ),
    Disagreement(
        "In test 3 the residual of the variant Z+ agrees with the published one.",
        "Z+ leaves a gap too: its residual in test 3 is lower than the published one, by a third to a half, "
        "and we know no cause for that.",
        lambda metric, method, row: (
            (metric, method, row[:2]) == ("residual_ratio", POLISHED, ("deficient-haar", False))
        ),
        size=0.85,
        growth=-0.35,
    ),
]
