"""`[criteria]`: it has no stage. The study is stored with it, and its results are judged as they are read."""

from gridmodes.orchestration.analyses.registry import Analysis, Need
from gridmodes.orchestration.results.criteria import summarize

CRITERIA = Analysis("criteria", Need.POWER_FLOW, vectors=False, summary=summarize, place=15)
