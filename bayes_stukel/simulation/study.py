"""Plan the cells of a simulation, run them, and hold the result."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from bayes_stukel.data import QuantalData
from bayes_stukel.errors import InputError
from bayes_stukel.parallel import completed, progress_bar
from bayes_stukel.records import FrozenMap, versions
from bayes_stukel.report import files
from bayes_stukel.report.blocks import Block, Bullets, Heading, Paragraph, Table
from bayes_stukel.report.documents import basis, describe
from bayes_stukel.report.rows import plain
from bayes_stukel.results import Displayed
from bayes_stukel.settings import Settings, number, several, whole_number
from bayes_stukel.simulation import curves as true_curves
from bayes_stukel.simulation.cell import COLUMNS, FORMAT_VERSION, Cell, check_screen, run_cell
from bayes_stukel.simulation.checkpoint import Checkpoint
from bayes_stukel.wording import exact, figure, listed

if TYPE_CHECKING:
    import pandas as pd

MOST_STUDIES = 1_000_000


@dataclass(frozen=True, repr=False)
class Simulation(Displayed):
    """A row for each curve, design, model, method and BMR, and the cells that gave them."""

    rows: tuple[Mapping[str, Any], ...]
    cells: tuple[Cell, ...]
    versions: Mapping[str, str]

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(map(dict, self.rows), columns=list(COLUMNS))

    def write(self, form: str, file: TextIO) -> None:
        """As "csv" or "json", to an open file."""
        if form == "csv":
            files.write_csv(self.rows, COLUMNS, file)
        else:
            header = {"format_version": FORMAT_VERSION, **plain(self, ("rows",))}
            files.write_json(header, "results", map(plain, self.rows), file)

    def save(self, path: str | Path) -> None:
        """Write .csv, .json or .xlsx, by the ending."""
        files.save_table(path, self.rows, COLUMNS, self.write)


@describe.register
def _(simulation: Simulation) -> Iterator[Block]:
    def with_error(row: Mapping[str, Any], key: str) -> str:
        value, error = row[key], row[f"{key}_mcse"]
        return (
            "" if value is None else f"{value:.3f}" + ("" if error is None else f" ({error:.3f})")
        )

    header = ["Curve", "n", "BMR", "Model", "True BMD", "Bias", "Coverage", "Tightness"]
    header += ["Screened", "Failed", "Infinite"]
    for study, cell in {cell.study: cell for cell in simulation.cells}.items():
        rows = [
            [
                *(row["curve"], row["n"], exact(row["bmr"])),
                f"{row['model']}, {row['method']}".removesuffix(", none"),
                figure(row["true_bmd"]),
                *(with_error(row, key) for key in ("bias", "coverage", "tightness")),
                str(row["screened_out"]),
                str(max(row["failed_fits"], row["failed_limits"] or 0)),
                str(row["no_finite_bmd"]),
            ]
            for row in simulation.rows
            if row["study"] == study
        ]
        doses = ", ".join(map(exact, cell.dose))
        yield Heading(
            f"{study.capitalize()}: {cell.studies:,} studies a cell at doses {doses}", True
        )
        yield Table(header, rows, "lrrl" + "r" * 7)
    beyond = dict.fromkeys(c.curve for c in simulation.cells if max(c.true_bmds) > c.dose[-1])
    if beyond:
        warning = f"The true BMD is above the top dose for {listed(list(beyond))}; check the doses."
        yield Paragraph(warning, True)
    yield Bullets(
        [
            f"{basis(simulation.cells[0].settings)} Monte Carlo errors are in brackets.",
            "Bias is |median BMD / true BMD - 1|. Coverage is the share of BMDLs at or under the "
            "true BMD; a failed limit counts as a miss. Tightness is median BMDL / true BMD.",
            "Screened: draws that the Kendall screen set aside. Failed: studies without a fit or "
            "a limit. Infinite: studies with no finite BMD, which stay in the medians.",
        ]
    )


def plan(
    curves: Any = "paper",
    *,
    dose: Sequence[float] = true_curves.PAPER_DOSES,
    n: float | Sequence[float] = 50,
    studies: int = 1000,
    screen: float | None = 0.15,
    study: str = "simulation",
    **options: Any,
) -> list[Cell]:
    settings = Settings.of({"models": ("stukel", "envelope"), **options})
    if "posterior" in settings.methods:
        raise InputError("A simulation cannot use the posterior; choose another method.")
    doses, sizes = several(dose), several(n)
    if len(sizes) not in (1, len(doses)):
        raise InputError(
            f"There are {len(sizes)} group sizes for {len(doses)} doses; give one, or one for each "
            "dose. To compare sizes, repeat the option (--n 25 --n 50) or the call."
        )
    design = QuantalData(doses, sizes * len(doses) if len(sizes) == 1 else sizes, [0] * len(doses))
    if any(size % 1 for size in design.n):
        raise InputError("Group sizes must be whole numbers in a simulation.")
    count = whole_number("The number of studies", studies, 1, MOST_STUDIES)
    if screen is not None:
        screen = number("The screen's p-value", screen, 0, 1)
        check_screen(screen, len(design.dose))
    grid, cells = np.array(design.dose), []
    for name, risk in true_curves.resolve(curves, grid).items():
        risks = risk(grid)
        if not ((risks >= 0) & (risks <= 1)).all():
            raise InputError(f"The curve {name} gives a risk outside 0 to 1.")
        bmds = tuple(true_curves.true_bmd(name, risk, grid, target) for target in settings.targets)
        truth = tuple(risks.tolist()), bmds
        cells.append(Cell(study, name, design.dose, design.n, *truth, count, screen, settings))
    if not cells:
        raise InputError("Name at least one curve.")
    return cells


def paper_plan(**overrides: Any) -> list[Cell]:
    """The paper's two studies. Each cell here holds both of its BMRs."""
    bias = {"study": "bias", "studies": 2000, "models": "stukel,average", "unrestricted": True}
    limits = {
        "study": "coverage",
        "models": "stukel",
        "methods": "ellipsoid,profile,score,bootstrap",
    }
    return [
        cell
        for options in (bias, limits)
        for scenario in true_curves.SCENARIOS
        for n in (25, 50, 100)
        for cell in plan(scenario, n=n, bmr=(0.01, 0.1), **{**options, **overrides})
    ]


def run(
    cells: Sequence[Cell], executor: Executor | None, checkpoint: str | Path | None, progress: bool
) -> Simulation:
    store = Checkpoint(checkpoint, cells)
    waiting = [index for index in range(len(cells)) if index not in store.finished]
    with progress_bar("Cells", len(cells), progress) as advance:
        advance(len(store.finished))
        for position, rows in completed(run_cell, [(cells[k],) for k in waiting], executor):
            store.record(waiting[position], rows)
            advance(1)
    everything = tuple(FrozenMap(row) for k in range(len(cells)) for row in store.finished[k])
    return Simulation(everything, tuple(cells), versions())


def simulate(
    curves: Any = "paper",
    *,
    executor: Executor | None = None,
    checkpoint: str | Path | None = None,
    progress: bool = True,
    **options: Any,
) -> Simulation:
    """What a design and an analysis deliver when the true curve is known.

    `curves` are "paper", "all", names, formulas like "weibull:g=0.05,b0=0,b1=1.5", fits, or
    functions of dose. The options are `dose`, `n` (one size, or one for each dose), `studies`,
    `screen` (the Kendall p-value, or None), and those of `analyze`; the default models are stukel
    and envelope. Finished cells are saved to `checkpoint`, from which a later call resumes.
    """
    return run(plan(curves, **options), executor, checkpoint, progress)
