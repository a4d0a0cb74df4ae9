"""`[check]`: start the case's dynamic models, if it has any, for the warnings alone."""

from gridmodes.orchestration.study_file.section import Section


class CheckSection(Section, frozen=True):
    pass
