"""The study file: a module for each section. The command imports them all, so they import nothing heavy."""

from gridmodes.orchestration.study_file.case import CaseSection
from gridmodes.orchestration.study_file.modes import ModesSection
from gridmodes.orchestration.study_file.participation import ParticipationSection
from gridmodes.orchestration.study_file.section import Section, require
from gridmodes.orchestration.study_file.system import SystemSection

STORED = "sha256:"
"""What starts the name of a file that is in the database."""


class StudyFile(Section, frozen=True):
    name: str = ""
    case: CaseSection | None = None
    system: SystemSection | None = None
    modes: ModesSection | None = None
    participation: ParticipationSection | None = None

    def __post_init__(self) -> None:
        require(
            (self.case is None) != (self.system is None), "system", "or `case` is needed as a section, but not both"
        )

    @property
    def files(self) -> list[str]:
        """The files that the study names, each once."""
        return list(dict.fromkeys(name for source in (self.case, self.system) if source for name in source.files))

    @property
    def needs_dynamics(self) -> bool:
        """Whether anything is asked beyond the power flow."""
        return any(getattr(self, field) for field in self.__struct_fields__ if field not in ("name", "case"))
