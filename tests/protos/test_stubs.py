import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def test_the_committed_stubs_are_current(tmp_path):
    subprocess.run([sys.executable, ROOT / "protos/generate", tmp_path], check=True)

    def stubs(folder):
        return {path.name: path.read_text() for path in (folder / "gridmodes/v1").glob("*_pb2*.py*")}

    assert stubs(tmp_path), "nothing was generated"
    assert stubs(ROOT / "src") == stubs(tmp_path), "run: ./run protos/generate"
