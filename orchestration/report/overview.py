"""Several studies side by side: which pass, which fail, and the variants that fail in any."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from gridmodes.db.query import Row
from gridmodes.orchestration.report.results import Results
from gridmodes.orchestration.report.table import Table, Toned, shown, tabulated
from gridmodes.orchestration.report.verdicts import verdicts
from gridmodes.orchestration.results import ranking
from gridmodes.orchestration.results.criteria import in_words
from gridmodes.orchestration.results.doubts import doubt_of
from gridmodes.orchestration.results.text import printable
from gridmodes.orchestration.results.verdicts import Verdict
from gridmodes.services.core.base.diagnostics import listing
from gridmodes.services.core.eigen.judgement import judge
from gridmodes.v1 import study_pb2 as proto

_MOST_VARIANTS = 500
_PASSES, _FAILS = Toned("Passes", "good"), Toned("Fails", "bad")
_UNDECIDED, _NO_RESULT = Toned("Not decided", "doubtful"), Toned("No result", "doubtful")
_COLUMNS = {
    "id": ("Study", "d"),
    "name": ("Name", ""),
    "result": ("Result", ""),
    "why": ("Because", ""),
    "damping": ("Least damping", ".2%"),
    "voltages": ("Voltages (pu)", ""),
    "passing": ("Variants that pass", ""),
    "collapsed": ("No power flow", ",.0f"),
}


@dataclass(frozen=True)
class Overview:
    verdict: Verdict
    tables: list[Table]


def overview(studies: Sequence[Results]) -> Overview:
    rows = [_row(results) for results in studies]
    asking: dict[str, list[str]] = {}
    for results in studies:
        words = in_words(results.criteria, damping="states" in results.findings)
        asking.setdefault(words, []).append(str(results.study.id))
    criteria = "; ".join(words + f" (study {', '.join(ids)})" * (len(asking) > 1) for words, ids in asking.items())
    sweeps = [results for results in studies if results.variants]
    note = f"The criteria are {criteria}."
    if sweeps:
        note += " A sweep’s damping and voltages are those of its base case."
    tables = tabulated("Passes and failures", pd.DataFrame(rows, dtype=object), _COLUMNS, note)
    return Overview(_verdict(rows), tables + _failing_variants(sweeps))


def _verdict(rows: Sequence[Row]) -> Verdict:
    counts = Counter(row["result"] for row in rows)
    detail = " ".join(
        f"{result}: {listing('“' + row['name'] + '”' for row in rows if row['result'] == result)}."
        for result in (_FAILS, _UNDECIDED, _NO_RESULT)
        if counts[result]
    )
    headline = f"{counts[_PASSES]} of {len(rows)} studies pass{'es' * (counts[_PASSES] == 1)}"
    return Verdict("bad" if counts[_FAILS] else "doubtful" if detail else "good", headline, detail)


def _row(results: Results) -> Row:
    found, variants = results.findings, results.variants
    dampings = results.modes.damping[results.modes.im > 0].dropna()
    damping = float(dampings.min()) if len(dampings) else None
    result, reasons = _judged(results, damping)
    why = "; ".join(reason[:1].lower() + reason[1:] for reason in reasons)
    return {
        "id": results.study.id,
        "name": results.study.name,
        "result": result,
        "why": why[:1].upper() + why[1:],
        "damping": damping,
        "voltages": f"{found['min_voltage']:.3f} – {found['max_voltage']:.3f}" if "min_voltage" in found else None,
        "passing": f"{ranking.passes(variants)['pass']:,} of {len(variants):,}" if variants else None,
        "collapsed": ranking.tally(variants)["no_power_flow"] if variants else None,
    }


def _judged(results: Results, damping: float | None) -> tuple[Toned, list[str]]:
    """A study passes if its case and all its variants meet the criteria beyond doubt, and no verdict is against it."""
    if results.study.status != proto.STUDY_STATUS_DONE:
        return _NO_RESULT, [results.study.error or "the study was cancelled"]
    judgement, variants = judge(results.criteria, results.findings, damping), results.variants
    counts, failures = ranking.passes(variants), list(judgement.violations.values())
    if counts["fail"]:
        failures.append(f"the criteria are not met in {counts['fail']:,} of {len(variants):,} variants")
    if failures := failures or [verdict.headline for verdict in verdicts(results) if verdict.tone == "bad"]:
        return _FAILS, failures
    gaps = list(judgement.gaps)
    if doubt := doubt_of(results.reader):
        gaps.append(f"the operating point is doubtful: {doubt}")
    if left := sum(row["passes"] is None or bool(row["doubt"]) for row in variants):
        gaps.append(f"{left:,} of {len(variants):,} variants have no sure result")
    return (_UNDECIDED if gaps else _PASSES), gaps


def _failing_variants(sweeps: Sequence[Results]) -> list[Table]:
    """A row for each variant that does not pass everywhere, and a column for each sweep."""
    columns = [{row["variant"]: row for row in sweep.variants} for sweep in sweeps]
    misses = Counter(name for column in columns for name, row in column.items() if not row["passes"])
    labels = {name: row["label"] for column in reversed(columns) for name, row in column.items()}
    rows = [
        [labels[name], *(_cell(column[name]) if name in column else shown(None) for column in columns)]
        for name, _ in misses.most_common(_MOST_VARIANTS)
    ]
    note = "A dash means that the study has no such variant."
    if len(misses) > len(rows):
        note += f" The view contingencies has {len(misses) - len(rows):,} more."
    headings = ["Variant", *(f"{sweep.study.id}: {sweep.study.name}" for sweep in sweeps)]
    return [Table("The variants that do not pass in every study", headings, rows, note)] if rows else []


def _cell(variant: Row) -> Toned:
    if variant["outcome"] == ranking.NO_POWER_FLOW:
        return Toned("No power flow", "bad")
    damping = "" if variant["damping"] is None else f" ({shown(variant['damping'], '.2%')})"
    doubt = ", doubtful" * bool(variant["doubt"])
    if variant["passes"] is False:
        return Toned(f"{_FAILS}: {printable(variant['violation'])}{damping}{doubt}", "bad")
    sure = variant["passes"] and not doubt
    return Toned(f"{_PASSES if variant['passes'] else _UNDECIDED}{damping}{doubt}", "good" if sure else "doubtful")
