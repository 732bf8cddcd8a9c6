"""β in the ARTSENS community survey of 1,074 Indian adults (IEEE JTEHM 2021).

It is of all ages and from another device, and gives no normal limit. β is skewed, so no centile is
derived from these figures.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Spread:
    mean: float
    sd: float

    @property
    def very_high(self) -> float:
        """Above this a visit moves up the physician's list. It refers no one."""
        return self.mean + 2 * self.sd


SURVEY_BETA = {"female": Spread(8.12, 3.59), "male": Spread(6.51, 2.78)}
