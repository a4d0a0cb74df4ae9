import gridmodes
from gridmodes.deploy.fingerprint import fingerprint


def test_the_fingerprint_follows_sources_through_links_and_ignores_bytecode(tmp_path, monkeypatch):
    package, linked = tmp_path / "package", tmp_path / "linked"
    package.mkdir()
    (linked / "__pycache__").mkdir(parents=True)
    (package / "db").symlink_to(linked)
    (linked / "modes.sql").write_text("SELECT 1")
    monkeypatch.setattr(gridmodes, "__path__", [str(package)])
    before = fingerprint()
    (linked / "__pycache__/kernel.py").write_text("compiled = True")
    assert fingerprint() == before
    (linked / "modes.sql").write_text("SELECT 1, 2")
    assert fingerprint() != before
