"""Does the risk of a first event depend on the state just before it?

`Gap` measures how far the states before events lie from the usual ones. `Evidence` decides, however
often it is read, whether chance explains that. Both are river estimators fed with `Trajectory`s.
"""

from monitor.stats.discoveries import q_values
from monitor.stats.effect import Effect, StateRange
from monitor.stats.evidence import Evidence, PathPoint
from monitor.stats.gap import Case, Gap
from monitor.stats.learners import LearnedCurve
from monitor.stats.null import Null
from monitor.stats.trajectory import MAX_DIMENSIONS, Trajectory

__all__ = [
    "MAX_DIMENSIONS",
    "Case",
    "Effect",
    "Evidence",
    "Gap",
    "LearnedCurve",
    "Null",
    "PathPoint",
    "StateRange",
    "Trajectory",
    "q_values",
]
