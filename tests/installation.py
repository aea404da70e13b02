"""The package as users install it. Slow, so it runs only when this file is named."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_installed_command_fits_samples_and_reports(origin, tmp_path):
    def call(*command, folder=tmp_path):
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    uv = shutil.which("uv", path=ROOT / ".uv" / "bin") or shutil.which("uv")
    source = f"git+{ROOT.as_uri()}"
    if origin == "wheel":
        call(uv, "build", "--wheel", "--python", sys.executable, "--out-dir", tmp_path, folder=ROOT)
        (source,) = tmp_path.glob("*.whl")
    call(uv, "venv", "--python", sys.executable, tmp_path / "env", folder=ROOT)
    call(uv, "pip", "install", "--python", tmp_path / "env", source, folder=ROOT)
    command = tmp_path / "env" / "bin" / "bayes-stukel"
    (tmp_path / "study.csv").write_text(call(command, "example"))
    text = call(
        command,
        "fit",
        "study.csv",
        "--methods",
        "profile,posterior",
        "--report",
        "r.html",
        "--save-posterior",
        "p.nc",
        "--output",
        "r.xlsx",
    )
    assert "Stukel BMD 68.8" in text
    assert "0 divergences" in " ".join(text.split())
    assert (tmp_path / "r.html").read_text().count("<img") == 6
