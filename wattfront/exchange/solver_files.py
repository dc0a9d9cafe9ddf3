"""A problem as a file for AMPL's solvers or for GAMS, through Pyomo's own writers."""

import io
import re
from itertools import count
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import DeveloperError
from pyomo.opt import WriterFactory

from wattfront.compiler import Source
from wattfront.compiler.choice import Caps, chosen_problem
from wattfront.errors import InputError


def solver_files(source: Source, path: Path, objective: str | None, caps: Caps) -> dict[Path, str]:
    """Return a map from paths to texts: the `.nl` or `.gms` file, and any files that go with it."""
    problem = chosen_problem(source, caps=caps, objective=objective)
    row, s = problem.objective_index(objective), problem.structure
    name, is_ampl = problem.objectives[row].name, path.suffix.lower() == ".nl"
    jumping = [each for terms in s.terms if terms.shape.jumps for each in terms.rows.tolist()]
    if not is_ampl and (
        written := [each for each in jumping if each == row or each >= s.objectives]
    ):
        # The writer would copy Pyomo's own notation into the file, and raise no error.
        raise InputError(
            f"{path}: {s.row_names[written[0]]} has a condition (Expr_if), such as a choice of "
            "fuel by output, which Pyomo cannot write for GAMS; give a file that ends in .nl or .m"
        )
    model = problem.model.clone()
    for each in model.component_data_objects(pyo.Objective):
        each.deactivate()
    model.find_component(name).activate()
    model.name = _identifier(problem.name)  # The writers copy it into the file.
    try:
        return _ampl(model, path) if is_ampl else {path: _gams(model)}
    except (RuntimeError, ValueError, NotImplementedError, DeveloperError) as error:
        cause = " ".join(str(error).split())[:300]
        raise InputError(
            f"{path}: Pyomo cannot write {problem.name} in this format: {cause}"
        ) from error


def _identifier(name: str) -> str:
    return "_".join(re.findall("[A-Za-z0-9]+", name))[:50]


def _ampl(model: pyo.ConcreteModel, path: Path) -> dict[Path, str]:
    """Return a map from paths to texts, for an `.nl` file and its `.col` and `.row` files.

    Those two name the variables and the rows.
    """
    text = io.StringIO()
    written = WriterFactory("nl").write(model, text, linear_presolve=False, scale_model=False)

    def names(members: list[Any]) -> str:
        return "".join(" ".join(each.name.split()) + "\n" for each in members)

    return {
        path: text.getvalue(),
        path.with_suffix(".col"): names(written.variables),
        path.with_suffix(".row"): names(written.constraints + written.objectives),
    }


def _gams(model: pyo.ConcreteModel) -> str:
    """Return a GAMS program that solves the model."""
    text, numbers = io.StringIO(), count(1)

    def label(member: Any) -> str:
        # GAMS ignores case and reserves many words. A number keeps each name apart from all those.
        kind = "x" if member.ctype is pyo.Var else "e"
        return f"{kind}{next(numbers)}_{_identifier(member.name)}"

    WriterFactory("gams")(model, text, lambda _: True, {"labeler": label, "warmstart": False})
    return text.getvalue()
