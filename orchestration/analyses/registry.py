"""How an analysis makes itself known: by an `Analysis` at the top level of any module in this package."""

import pkgutil
from collections.abc import Callable, Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto
from functools import cache
from importlib import import_module
from typing import Any, TypeAlias

from gridmodes.orchestration import analyses
from gridmodes.orchestration.results.outcome import Outcome
from gridmodes.orchestration.study_file import StudyFile

Summary: TypeAlias = Callable[[Outcome], Iterable[str]]


class Need(Enum):
    """The result that an analysis starts from. It is computed once for a study, when it is first needed."""

    POWER_FLOW = auto()  # for a [system], the matrices as they were read
    LINEAR_MODEL = auto()
    SPECTRUM = auto()


@dataclass(frozen=True)
class Analysis:
    """What a section of the study file does."""

    key: str
    """The section's name, which is a field of `StudyFile`."""
    needs: Need
    run: Callable[..., object] | None = None
    """It takes the `Run`, the id of what it needs, its section, and the `StudyFile` if it has a fourth parameter."""
    _: KW_ONLY
    plan: Callable[..., object] | None = None
    """It takes the same four before any analysis runs, and may refuse the work. `run` may take its value as a fifth."""
    signals: bool = False
    """Whether the linear model must have the section's `inputs` and `outputs`."""
    vectors: bool = True
    """Whether it may need the eigenvectors. Large ones are not stored for a study in which no analysis does."""
    summary: Summary | None = None
    """It is asked about every study, and yields no paragraph for one that has no such result."""
    place: int = 0
    """Among the summaries. What an engineer wants first has the lowest."""


@cache
def registered() -> dict[str, Analysis]:
    modules = (import_module(f"{analyses.__name__}.{found.name}") for found in pkgutil.iter_modules(analyses.__path__))
    return {value.key: value for module in modules for value in vars(module).values() if isinstance(value, Analysis)}


def asked(study: StudyFile) -> Iterator[tuple[Analysis, Any]]:
    """Each analysis of a study with its section, in the order in which they run."""
    return ((registered()[key], section) for key, section in study.sections.items())


def summaries() -> list[Summary]:
    """In order. One that several analyses share comes once."""
    ordered = sorted(registered().values(), key=lambda analysis: analysis.place)
    return list(dict.fromkeys(analysis.summary for analysis in ordered if analysis.summary))
