"""The extremes of the power flow."""

from collections.abc import Iterator

import numpy as np

from gridmodes.orchestration.report.figure import Table, shown
from gridmodes.orchestration.report.results import Results

_ROWS = 10


def extremes(results: Results) -> Iterator[Table]:
    live = results.buses[results.buses.v > 0].reset_index()
    if live.empty:
        return
    buses = live.sort_values("v", key=lambda v: -abs(v - 1)).head(_ROWS).to_dict("records")
    yield Table(
        "The voltages furthest from nominal",
        ["Bus", "Name", "kV", "Voltage (pu)", "Angle (°)"],
        [[str(b["bus"]), b["name"], f"{b['base_kv']:g}", f"{b['v']:.4f}", f"{b['angle_deg']:.2f}"] for b in buses],
    )
    flows = results.branches.astype({"p_from_mw": float, "q_from_mvar": float, "rating_mva": float})
    flows["mva"] = np.hypot(flows.p_from_mw, flows.q_from_mvar)
    flows["loading"] = flows.mva / flows.rating_mva.where(flows.rating_mva > 0)
    branches = flows.sort_values(["loading", "mva"], ascending=False).head(_ROWS).to_dict("records")
    yield Table(
        "The most loaded branches, at their first end",
        ["Branch", "MW", "Mvar", "Of its rating"],
        [
            [b["name"], f"{b['p_from_mw']:,.1f}", f"{b['q_from_mvar']:,.1f}", shown(b["loading"], ".0%")]
            for b in branches
        ],
    )
