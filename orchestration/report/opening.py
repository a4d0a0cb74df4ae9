"""What follows the verdicts: the key numbers and the critical modes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from gridmodes.db.query import Is
from gridmodes.orchestration.report.results import Results
from gridmodes.orchestration.report.table import shown
from gridmodes.orchestration.results import ranking
from gridmodes.orchestration.results.criteria import in_words
from gridmodes.orchestration.results.text import counted

_LEADERS_NAMED = 3
_LEAST_SHARE = 0.005


@dataclass(frozen=True)
class KeyNumber:
    label: str
    value: str
    note: str = ""


def key_numbers(results: Results) -> Iterator[KeyNumber]:
    found = results.findings
    yield from _of_sweep(results)
    modes = results.modes.dropna(subset="damping")
    for mode in modes[modes.re > 0].sort_values("re").tail(1).to_dict("records"):
        yield KeyNumber("Fastest growth", f"doubles in {math.log(2) / mode['re']:.3g} s", _named(mode))
    for mode in modes[modes.im > 0].nsmallest(1, "damping").to_dict("records"):
        yield KeyNumber("Least damping found", shown(mode["damping"], ".2%"), _named(mode))
    if "tuned_damping" in found:
        yield KeyNumber("Tuned damping", shown(found["tuned_damping"], ".2%"), "with the proposed controller")
    if "designed_damping" in found:
        units = counted(found["designed_units"], "stabilizer")
        yield KeyNumber("Designed damping", shown(found["designed_damping"], ".2%"), f"with {units}")
    if found.get("transfer_secure"):
        yield KeyNumber("Transfer limit", f"{found['transfer_limit_mw']:,.0f} MW", "on top of the case’s dispatch")
    if "critical_clearing_s" in found:
        yield KeyNumber("Critical clearing time", shown(1000 * found["critical_clearing_s"], ",.1f") + " ms")
    if math.isfinite(found.get("max_step_s", math.inf)):
        fewer = shown(1 - found["decoupled_nonzeros"] / found["jacobian_nonzeros"], ".1%")
        yield KeyNumber("Longest decoupled step", f"{found['max_step_s']:.3g} s", f"with {fewer} fewer entries")
    if "buses" in found:
        yield KeyNumber("Buses", f"{found['buses']:,.0f}", f"{found['load_mw']:,.0f} MW of load")
        yield KeyNumber("Voltages", f"{found['min_voltage']:.3f} – {found['max_voltage']:.3f}", "per unit")
    if "states" in found:
        yield KeyNumber("States", f"{found['states']:,.0f}", f"{counted(found['variables'], 'variable')} in all")


def _of_sweep(results: Results) -> Iterator[KeyNumber]:
    variants = results.variants
    if variants and ("complete" in results.findings or results.file.criteria):
        criteria = in_words(results.criteria, damping="states" in results.findings)
        yield KeyNumber("Variants that pass", f"{ranking.passes(variants)['pass']:,} of {len(variants):,}", criteria)
    if collapsed := ranking.tally(variants)["no_power_flow"]:
        yield KeyNumber("No power flow", f"{collapsed:,} of {len(variants):,}", "variants")


def _named(mode: dict[Any, Any]) -> str:
    frequency = f"{mode['frequency_hz']:.3f} Hz, " if mode["im"] else ""
    return f"mode {mode['mode']}, {frequency}{mode['kind']}"


def critical_modes(results: Results) -> list[dict[Any, Any]]:
    """The modes that the reader can choose, each with its leaders, and who swings in it, in words."""
    leaders: dict[int, list[str]] = {}
    names = results.names
    for row in results.reader.rows("mode_leaders", rank=Is("at most", _LEADERS_NAMED), order=("mode", "rank")):
        if row["rank"] == 1 or row["share"] >= _LEAST_SHARE:
            leaders.setdefault(row["mode"], []).append(f"{names.beside(row['device'])} ({shown(row['share'], '.0%')})")
    modes = results.modes.head(len(results.detailed)).to_dict("records")
    described = results.sentences
    return [
        mode | {"leaders": leaders.get(mode["mode"], []), "description": described.get(mode["mode"], "")}
        for mode in modes
    ]
