"""`[participation]`: which variables take part in each mode."""

from gridmodes.orchestration.study_file.section import Section


class ParticipationSection(Section, frozen=True):
    outputs: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
