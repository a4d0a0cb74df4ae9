import zipfile
from pathlib import Path

CHECKOUT = Path(__file__).parents[2]


def test_the_wheel_holds_every_file_of_the_packages(wheel):
    files = {
        path
        for folder in ("services", "orchestration", "db", "examples")
        for path in (CHECKOUT / folder).rglob("*")
        if path.is_file()
    }
    wanted = {f"gridmodes/{path.relative_to(CHECKOUT)}" for path in files if "__pycache__" not in path.parts}
    with zipfile.ZipFile(wheel) as archive:
        assert not {name for name in wanted if "/." not in name} - set(archive.namelist())
