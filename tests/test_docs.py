"""The manual runs as written.

`console` blocks are commands, each after "$ ", with lines that their output must contain. `python`
blocks are scripts. `sh` blocks install or take minutes: only their options and files are checked.
"""

import io
import re
import shlex
import sys
from dataclasses import fields
from pathlib import Path

import pytest

import bayes_stukel
from bayes_stukel.cli.parser import build_parser
from bayes_stukel.flags import FLAGS
from bayes_stukel.report.rows import COLUMNS
from bayes_stukel.settings import Thresholds
from bayes_stukel.simulation import cell

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, kind):
    return re.findall(rf"^```{kind}\n(.*?)^```", page.read_text().replace("\\\n", ""), re.S | re.M)


def output_of(line, run, monkeypatch):
    line, _, target = line.partition(" > ")
    out = ""
    for stage in line.split(" | "):
        program, *arguments = shlex.split(stage.removeprefix("./run "))
        assert program == "bayes-stukel"
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(out.encode())))
        done = run(*arguments)
        assert done.code == 0, done.err
        out = done.out
    if target:
        Path(target).write_text(out)
    return out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_and_snippets(page, run, monkeypatch):
    for name, content in re.findall(r"`(\S+\.csv)`:\n\n```csv\n(.*?)```", page.read_text(), re.S):
        Path(name).write_text(content)
    for block in blocks(page, "console"):
        for command, *shown in (
            part.splitlines() for part in re.split(r"^\$ ", block, flags=re.M)[1:]
        ):
            printed = output_of(command, run, monkeypatch).splitlines()
            assert [line for line in shown if line not in (*printed, "...")] == []
    scope = {}
    for block in blocks(page, "python"):
        exec(block, scope)
    for line in "".join(blocks(page, "sh")).splitlines():
        words = shlex.split(line.removeprefix("./run "), comments=True)
        if words[0] == "bayes-stukel":
            build_parser().parse_args(words[1:])
        elif words[0] == "python":
            assert (ROOT / words[1]).is_file()
    for link in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text()):
        assert (page.parent / link).exists(), link


def test_the_manual_names_every_flag_column_option_and_function(run, capsys):
    manual = "".join(page.read_text() for page in PAGES)
    for command in ("fit", "simulate"):
        with pytest.raises(SystemExit):
            run(command, "--help")
    options = set(re.findall(r"--[a-z][a-z-]*[a-z]|--n\b", capsys.readouterr().out)) - {"--help"}
    names = [*FLAGS, *COLUMNS, *cell.COLUMNS, *options, *bayes_stukel.__all__]
    names += [field.name for field in fields(Thresholds)]
    assert [name for name in names if not re.search(rf"`{name}[`( ]", manual)] == []
