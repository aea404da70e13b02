"""The command's options. One that is not given is left out, so defaults live in one place."""

import argparse
from typing import Any, NoReturn

from bayes_stukel.cli import commands
from bayes_stukel.errors import InputError
from bayes_stukel.inference.methods import METHODS
from bayes_stukel.settings import MODELS, PRIORS
from bayes_stukel.version import __version__


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(argument_default=argparse.SUPPRESS, allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'.")


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def threshold(text: str) -> tuple[str, float]:
    name, value = text.split("=")
    return name.replace("-", "_"), float(value)


def _add_analysis(parser: argparse.ArgumentParser, models: str) -> Any:
    group = parser.add_argument_group("analysis")
    add = group.add_argument
    add("--bmr", type=numbers, action="extend", help="benchmark response; repeatable (0.1)")
    add("--risk", choices=("extra", "added"), help="kind of risk (extra)")
    add("--level", type=float, help="one-sided confidence level (0.95)")
    add("--models", metavar="LIST", help=f"comma list of {', '.join(MODELS)}; or all ({models})")
    add("--methods", metavar="LIST", help=f"comma list of {', '.join(METHODS)}; or all (profile)")
    add("--link-bound", type=float, metavar="A", help="largest |a1| and |a2|; 0 is logistic (1.8)")
    add(
        "--unrestricted", action="store_true", help="let Weibull and log-logistic powers go under 1"
    )
    add("--seed", type=int, help="for the random methods (0)")
    add("--bootstrap-draws", type=int, metavar="N", help="draws for each bootstrap (1000)")
    return group


def _add_running(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("output and workers")
    add = group.add_argument
    add(
        "--format",
        choices=("text", "csv", "json"),
        default="text",
        help="of standard output (text)",
    )
    add("--output", metavar="FILE", help="also write a .csv, .json or .xlsx file")
    workers = group.add_mutually_exclusive_group()
    workers.add_argument("--jobs", type=int, metavar="N", help="processes to use (1)")
    workers.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster")
    return group


def _add_fit(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=commands.fit)
    parser.add_argument("file", metavar="FILE", help="CSV, TSV, text or xlsx; - for standard input")
    add = parser.add_argument_group(
        "reading", "Columns go by header, or by position from 1."
    ).add_argument
    add("--dose", metavar="COLUMN", help="the doses")
    add("--n", metavar="COLUMN", help="the group sizes")
    add("--affected", metavar="COLUMN", action="append", help="one endpoint; repeatable")
    add("--by", metavar="COLUMN", action="append", help="split into data sets by it; repeatable")
    add("--sheet", help="a workbook's sheet, by name or position")
    add(
        "--decimal",
        choices=("point", "comma"),
        help="the decimal mark, where the file leaves doubt",
    )
    add("--encoding", help="of a text file, such as cp1250")
    add = _add_analysis(parser, "all").add_argument
    add(
        "--prior",
        choices=PRIORS,
        help="for the method posterior, which runs only when named (flat)",
    )
    add(
        "--threshold",
        type=threshold,
        metavar="NAME=X",
        action="append",
        help="move a flag's threshold",
    )
    add = _add_running(parser).add_argument
    add("--report", metavar="FILE.html", help="write a self-contained report")
    add(
        "--plot",
        metavar="[KIND=]FILE",
        action="append",
        help="save a .png, .svg or .pdf of curves (the default), intervals, profile, link-bound, "
        "posterior, comparison or family; repeatable",
    )
    add("--save-posterior", metavar="FILE.nc", help="write the posterior as NetCDF")


def _add_simulate(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(run=commands.simulate)
    add = parser.add_argument_group("truth and design").add_argument
    add("--paper", action="store_true", help="rerun both of the paper's studies at full size")
    add(
        "--curve",
        action="append",
        help="paper (the default), all, a name like scenario-3 or quantal-linear-0.01-0.9, or your "
        "own, like weibull:g=0.05,b0=0,b1=1.5 or points:0=0.02,100=0.4; repeatable",
    )
    add("--dose", type=numbers, metavar="LIST", help="comma list of doses (0,0.25,0.5,1)")
    add(
        "--n",
        type=numbers,
        action="append",
        help="group size, or one for each dose; repeatable (50)",
    )
    add("--studies", type=int, metavar="N", help="simulated studies in each cell (1000)")
    add("--screen", type=float, metavar="P", help="keep studies with Kendall p up to this (0.15)")
    add("--no-screen", dest="screen", action="store_const", const=None, help="keep every study")
    _add_analysis(parser, "stukel,envelope")
    _add_running(parser).add_argument(
        "--checkpoint", metavar="FILE", help="save finished cells here, and resume from them"
    )


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="bayes-stukel", description="Benchmark doses from quantal data.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    add = parser.add_subparsers(required=True, metavar="{fit,example,simulate}").add_parser
    _add_fit(add("fit", help="estimate the BMD and its limits for each data set in a file"))
    add("example", help="print the paper's example as a starting file").set_defaults(
        run=commands.example
    )
    _add_simulate(add("simulate", help="find what a design and an analysis deliver"))
    return parser
