"""Install the lowest version of each dependency that pyproject.toml allows, and use ftrsim."""

import os
import re
import runpy
import subprocess
import tomllib
import venv
from pathlib import Path
from tempfile import TemporaryDirectory

PROJECT = Path(__file__).resolve().parents[1]
STUDY = """\
base = "hedman-3bus"
replications = 2
arms.static."switching.max_open" = 0
arms.switching = {}
"""
COMMANDS = (
    "--help",
    "run rts24 --set days=1 --out run",
    "audit run",
    "settle run --funding load_uplift --out settled",
    "compare run settled --out compared",
    "export run run.xlsx",
    "export run tables",
    "init rts24 own",
    "check own/scenario.toml",
    "init rts24 own.xlsx",
    "check own.xlsx",
    "init grid.raw grid",
    "clear hedman-3bus --switch 1 --solver appsi_highs",
    "zonal three-zone --switch 1 --out zonal",
    "study study.toml --workers 1 --out study",
)


def lowest(requirement: str) -> str:
    floor = re.match(r"([^<>=!~;]+)>=([\w.]+)[^;]*(;.*)?", requirement)
    if floor is None:
        raise SystemExit(f"pyproject.toml: {requirement} needs a lowest version, as NAME>=VERSION")
    return f"{floor[1]}=={floor[2]}{floor[3] or ''}"


def main() -> None:
    project = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]
    declared = project["dependencies"] + project["optional-dependencies"]["psse"]
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    with TemporaryDirectory(prefix="ftrsim-floors-") as name:
        folder = Path(name)

        def call(program: str, *arguments: str) -> None:
            print("+", program, *arguments, flush=True)
            command = [folder / "venv" / "bin" / program, *arguments]
            subprocess.run(command, cwd=folder, env=environment, check=True)

        venv.create(folder / "venv", with_pip=True)
        call("pip", "install", "--quiet", "--no-compile", str(PROJECT), *map(lowest, declared))
        (folder / "study.toml").write_text(STUDY)
        sample = runpy.run_path(str(PROJECT / "tests" / "readers" / "raw_sample.py"))
        (folder / "grid.raw").write_text(sample["raw"](35))
        for command in COMMANDS:
            call("ftrsim", *command.split())
        for result in ("run", "compared", "zonal", "study"):
            if not (folder / result / "report.html").is_file():
                raise SystemExit(f"ftrsim {result} wrote no report")


if __name__ == "__main__":
    main()
