"""What a report is drawn from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gridmodes.db.query import Is, Reader, Row
from gridmodes.orchestration.report.layout import positions
from gridmodes.orchestration.report.shapes import shapes
from gridmodes.orchestration.results import swings
from gridmodes.orchestration.results.names import Names
from gridmodes.orchestration.results.ranking import WORST_FIRST, as_loss, with_names
from gridmodes.orchestration.study_file import StudyFile
from gridmodes.orchestration.study_file.source import Source
from gridmodes.services.core.options.criteria import CriteriaSection
from gridmodes.services.runtime.findings import Findings
from gridmodes.v1.study_pb2 import Study

_FACTORS_READ = 5_000_000
_LEAST_DETAILED, _MOST_DETAILED = 200, 1000


@dataclass
class Results:
    """A study that has ended, and one state of its views."""

    study: Study
    reader: Reader

    @cached_property
    def findings(self) -> Findings:
        return Findings(self.study.findings)

    @cached_property
    def file(self) -> StudyFile:
        """What the study asked for. Only one that has results is sure to have a valid file."""
        return Source(self.reader.rows("studies", "spec")[0]["spec"]).parse()

    @cached_property
    def criteria(self) -> CriteriaSection:
        for row in self.reader.rows("criteria", "damping", "min_voltage", "max_voltage"):
            voltage = None if row["min_voltage"] is None else (row["min_voltage"], row["max_voltage"])
            return CriteriaSection(row["damping"], voltage)
        return CriteriaSection()

    @cached_property
    def names(self) -> Names:
        return Names(self.reader)

    def named(self, rows: pd.DataFrame, *columns: str) -> pd.DataFrame:
        """With the name of its bus beside each element in these columns."""
        return rows.assign(**{name: rows[name].map(self.names.beside, na_action="ignore") for name in columns})

    @cached_property
    def modes(self) -> pd.DataFrame:
        """The least damped first, without the free angle."""
        return self.reader.frame("modes", kind=Is("unequal", "reference"), order="mode").astype({"damping": float})

    @cached_property
    def detailed(self) -> list[int]:
        """The modes that a reader can choose: fewer in a large system, to keep the page small."""
        most = np.clip(_FACTORS_READ // max(self.findings.get("states", 1), 1), _LEAST_DETAILED, _MOST_DETAILED)
        return [int(mode) for mode in self.modes["mode"].head(int(most))]

    @cached_property
    def plants(self) -> pd.DataFrame:
        """Those on each side of the detailed modes."""
        return self.reader.frame("mode_plants", "mode", "side", "unit", "share", mode=self.detailed)

    @cached_property
    def shapes(self) -> pd.DataFrame:
        return shapes(self.reader, self.detailed, self.plants)

    @cached_property
    def sentences(self) -> dict[int, str]:
        """Who swings against whom, in those of the detailed modes that are local or inter-area."""
        return swings.sentences(self.reader, self.names, self.detailed)

    @cached_property
    def variants(self) -> list[Row]:
        """Of a sweep, the worst first, each with `where` its outage is, and a `label` of its name and that place."""
        rows = with_names(self.reader.rows("contingencies", order=WORST_FIRST), self.names)
        rows = [{**row, "variant": as_loss(row["variant"], row["outage"])} for row in rows]
        return [{**row, "label": row["variant"] + f" [{row['where']}]" * bool(row["where"])} for row in rows]

    @cached_property
    def branches(self) -> pd.DataFrame:
        columns = "name", "from_bus", "to_bus", "in_service", "is_transformer", "p_from_mw", "q_from_mvar", "rating_mva"
        return self.reader.frame("branches", *columns)

    @cached_property
    def buses(self) -> pd.DataFrame:
        """Indexed by number, each with a place `x`, `y` in the drawing of the network."""
        buses = self.reader.frame("buses", "bus", "name", "base_kv", "v", "angle_deg")
        buses = buses.astype({"v": float}).set_index("bus")
        ends = (buses.index.get_indexer(pd.Index(self.branches[end])) for end in ("from_bus", "to_bus"))
        places = positions(len(buses), *ends)
        return buses.assign(x=places.real, y=places.imag)
