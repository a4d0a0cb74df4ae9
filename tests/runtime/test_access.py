"""What a server refuses before it does any work."""

import pytest
from click.testing import CliRunner

from gridmodes.orchestration.command import main
from gridmodes.services.runtime.errors import BusyError
from gridmodes.services.runtime.uploads import Budget
from gridmodes.v1.ingestion_pb2 import UploadFileRequest

GUARDS = {"GRIDMODES_TLS_CERT": "tls.crt", "GRIDMODES_TLS_KEY": "tls.key", "GRIDMODES_TOKEN": "secret"}


def refusal(**variables):
    result = CliRunner().invoke(main, ["serve", "eigen"], env=variables)
    assert result.exit_code == 2
    return result.stderr


@pytest.mark.parametrize("missing", GUARDS)
def test_off_loopback_a_service_needs_tls_and_a_token(missing):
    assert "needs TLS and a token" in refusal(GRIDMODES_LISTEN="0.0.0.0:0", **GUARDS | {missing: ""})


def test_half_of_tls_and_an_address_with_no_port_are_refused():
    assert "TLS needs both" in refusal(GRIDMODES_TLS_KEY="tls.key")
    assert "HOST:PORT, not 'localhost'" in refusal(GRIDMODES_LISTEN="localhost")


def test_uploads_under_way_share_a_budget_and_give_it_back():
    budget, pieces = Budget(3 << 20), [UploadFileRequest(content=bytes(1 << 20))] * 2
    for _ in range(2):
        with budget.charged(pieces) as first:
            assert list(first) == pieces
            with pytest.raises(BusyError, match="3 MiB of uploads"), budget.charged(pieces) as second:
                list(second)
