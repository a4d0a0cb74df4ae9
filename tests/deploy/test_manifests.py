"""A service that is added must be deployed too."""

from pathlib import Path

import pytest
import yaml

from gridmodes.services import SERVICES

DEPLOY = Path(__file__).parents[2] / "deploy"


@pytest.mark.parametrize("name", SERVICES)
def test_compose_and_kubernetes_run_and_address_each_service(name):
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    assert services[name]["command"] == ["gridmodes", "serve", name]
    assert services["study"]["environment"][f"GRIDMODES_{name.upper()}_ADDRESS"] == f"{name}:50051"

    cluster = yaml.safe_load((DEPLOY / "kubernetes/kustomization.yaml").read_text())
    assert f"services/{name}" in cluster["resources"]
    assert f"GRIDMODES_{name.upper()}_ADDRESS=gridmodes-{name}:50051" in cluster["configMapGenerator"][0]["literals"]
