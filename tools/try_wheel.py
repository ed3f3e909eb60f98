"""Install a wheel in a new environment, without the book's tools, and use it from an empty folder.

`python -m tools.try_wheel [REQUIREMENT]` tries another source, such as git+file:///path/to/clone.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from tools.execute import ROOT

_CHAPTER = ROOT / "book" / "papers" / "adeniyi2019.ipynb"
_RUN_NOTEBOOK = "import nbclient, nbformat, sys; nbclient.execute(nbformat.read(sys.argv[1], 4))"


def main(source: list[str]) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        scripts = folder / "env" / ("Scripts" if sys.platform == "win32" else "bin")

        def run(program: str | Path, *arguments: str | Path, status: int = 0) -> str:
            done = subprocess.run([program, *arguments], cwd=folder, stdout=subprocess.PIPE, text=True)
            if done.returncode != status:
                sys.exit(f"{' '.join(map(str, done.args))}: exit status {done.returncode}, not {status}")
            return done.stdout

        if not source:
            run(sys.executable, "-m", "build", "--outdir", "dist", ROOT)
            source = [str(next(folder.glob("dist/*.whl")))]
        venv.create(folder / "env", with_pip=True)
        run(scripts / "pip", "install", "--quiet", *source)
        # The status is 1 because the paper prints formulas that are wrong.
        report = json.loads(run(scripts / "epiaudit", "check", "oke2020", "--json", "--html", "r.html", status=1))
        control = json.loads(run(scripts / "epiaudit", "control", "ochigbo2024", "--json"))
        run(scripts / "pip", "install", "--quiet", "nbclient", "ipykernel")
        run(scripts / "python", "-c", _RUN_NOTEBOOK, shutil.copy(_CHAPTER, folder))
        print(f"The installed library gives R0 = {report['R0']['value']:.4g} and a cost of {control['cost']:.4g}.")


if __name__ == "__main__":
    main(sys.argv[1:])
