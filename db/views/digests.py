"""Sums and sort keys that are better computed beside the data. A `Query` reads a digest as it reads a view.

They are not installed, and so are no part of the public interface. Each is one statement on the views.
"""

from typing import NamedTuple


class Digest(NamedTuple):
    columns: str  # those after `study_id`
    statement: str


DIGESTS = {
    "approximation_curves": Digest(
        "path frequency_hz gain_db phase_deg",
        """select study_id, element || ', order ' || gamma, rad_per_s / (2 * pi()), gain_db, phase_deg
        from approximation_errors""",
    ),
    "balance_sizes": Digest(
        "name scheduled_mw taken_up_mw p_mw size_mw",
        "select study_id, name, scheduled_mw, taken_up_mw, p_mw, abs(taken_up_mw) from balance",
    ),
    "participation_by_bus": Digest(
        "mode bus factor",
        r"""select study_id, mode, substring(variable from '^[a-z]+\.(\d+):')::bigint, sum(magnitude)
        from participation where kind = 'state' and magnitude > 1e-5 group by 1, 2, 3""",
    ),
    "response_peaks": Digest(
        "input output magnitude", "select study_id, input, output, max(magnitude) from responses group by 1, 2, 3"
    ),
    # `size` ranks the summary's table. `shift` is that of the real part for a rise of 1 %, or of 0.01 from zero.
    "sensitivity_sizes": Digest(
        "mode parameter value re im damping_slope size shift",
        """select study_id, mode, parameter, value, re, im, damping_slope,
            abs(re * coalesce(nullif(value, 0), 0.01)), re * coalesce(nullif(abs(value), 0), 1) / 100
        from sensitivities""",
    ),
    "signal_swings": Digest(
        "variable initial final lowest highest swing",
        "select study_id, variable, initial, final, lowest, highest, highest - lowest from signals",
    ),
    "tracks": Digest(
        "track points least_damping",
        "select study_id, track, count(*), min(damping) from root_loci where kind <> 'reference' group by 1, 2",
    ),
    "worded_doubts": Digest("doubt", "select study_id, doubt from store.worded_doubts"),
}
