"""Build a checkout's environment and run a command in it. Needs the standard library and pip alone."""

import fcntl
import hashlib
import os
import subprocess
import sys
from pathlib import Path

PINS = Path(__file__).resolve().parent
CHECKOUT = PINS.parents[1]
SOURCES = [PINS / "installers.txt", PINS / "conda.txt", PINS / "requirements.txt", CHECKOUT / "pyproject.toml"]


def cache_folder() -> Path:
    """Where environments live. Root's are outside its home, so that PostgreSQL's user can run them."""
    if chosen := os.environ.get("GRIDMODES_CACHE"):
        return Path(chosen).absolute()
    if os.geteuid() == 0:
        return Path("/var/cache/gridmodes")
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gridmodes"


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:12]


def call(*command: str | Path, **variables: str) -> None:
    subprocess.run(command, check=True, stdin=subprocess.DEVNULL, stdout=sys.stderr, env=os.environ | variables)


def fetch_installers(cache: Path) -> Path:
    """Return a folder that holds py-rattler and uv."""
    folder = cache / f"installers-{digest(SOURCES[0].read_bytes(), sys.version.encode())}"
    if not (folder / "complete").exists():
        quiet = {"PIP_ROOT_USER_ACTION": "ignore", "PIP_DISABLE_PIP_VERSION_CHECK": "1"}
        call(sys.executable, "-m", "pip", "install", "-qq", "--upgrade", "--target", folder, "-r", SOURCES[0], **quiet)
        (folder / "complete").touch()
    return folder


def build(prefix: Path) -> None:
    print(f"Building the environment in {prefix}; this takes about a minute, once.", file=sys.stderr)
    installers = fetch_installers(prefix.parent)
    specs = [line for line in (PINS / "conda.txt").read_text().splitlines() if line and not line.startswith("#")]
    call(sys.executable, PINS / "conda_prefix.py", prefix, *specs, PYTHONPATH=str(installers))
    call(
        *(installers / "bin/uv", "pip", "install", "--quiet", "--system-certs", "--compile-bytecode"),
        *("--python", prefix / "bin/python", "--cache-dir", prefix.parent / "downloads/wheels"),
        *("--requirements", PINS / "requirements.txt", "--editable", CHECKOUT),
    )


def environment() -> Path:
    """Return this checkout's prefix, up to date with its pins."""
    prefix = cache_folder() / f"env-{digest(bytes(CHECKOUT))}"
    stamp, wanted = prefix / "built-from", digest(*(source.read_bytes() for source in SOURCES))

    def current() -> bool:
        return stamp.exists() and stamp.read_text() == wanted

    if not current():
        callers_mask = os.umask(0o022)
        prefix.parent.mkdir(parents=True, exist_ok=True)
        with (prefix.parent / "build.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not current():
                build(prefix)
                stamp.write_text(wanted)
        os.umask(callers_mask)
    return prefix


def main(command: list[str]) -> None:
    if not command:
        sys.exit("usage: ./run COMMAND...   for example: ./run gridmodes study examples/two-area.toml")
    try:
        prefix = environment()
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"run: the environment could not be built: {error}")
    os.environ["PATH"] = f"{prefix / 'bin'}{os.pathsep}{os.environ.get('PATH', os.defpath)}"
    os.environ["PYTHONNOUSERSITE"] = "1"
    os.environ["DO_NOT_TRACK"] = "1"
    os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
    os.environ["PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY"] = "false"
    try:
        os.execvp(command[0], command)
    except OSError as error:
        sys.exit(f"run: {command[0]}: {error.strerror}")


if __name__ == "__main__":
    main(sys.argv[1:])
