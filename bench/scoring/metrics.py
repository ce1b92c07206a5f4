"""Every score that a run can hold."""

from ..metric import Metric
from .field import FIELD_METRICS
from .inertia import INERTIA_METRICS
from .modes import MODE_METRICS
from .participation import PARTICIPATION_METRICS
from .sources import SOURCE_METRICS

METRICS: dict[str, Metric] = {
    **MODE_METRICS,
    **PARTICIPATION_METRICS,
    **FIELD_METRICS,
    **INERTIA_METRICS,
    **SOURCE_METRICS,
    "failed": Metric("Failed", "%", "lower", 0.0, "share"),
    "runtime": Metric("Time", "s", "lower", 0.002, "median", accuracy=False),
}
# In run.json; 1 where it is absent. Since 2, `bound_ratio` is against the tight bound.
SCORING = 2
# For modal methods, for inertia estimators, and for locators, whose wrong names so count twice.
RANKED_BY = ("charged_error", "inertia_error", "verdict_error", "source_wrong")
