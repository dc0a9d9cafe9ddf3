"""Helpers that all components use to write expressions and to declare their results."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, TypeAlias

from pyomo.environ import ConcreteModel, Var, quicksum

from wattfront.errors import InputError
from wattfront.models.outputs import Labels, Numbering, TableStyle, outputs
from wattfront.models.special import SpecialResult

Term: TypeAlias = Any
"""A number, or a Pyomo variable or expression. Pyomo has no type for their union."""


def weighted_sum(terms: Iterable[tuple[float, Term]]) -> Term:
    """Add up (coefficient, term) pairs.

    A term whose coefficient is zero is left out, so that the algebra shows the true structure.
    """
    return quicksum(coefficient * term for coefficient, term in terms if coefficient)


def signed_rates(variable: Term, below: float, above: float) -> Term:
    """Return `below * variable` where the variable is negative, and `above * variable` elsewhere.

    An example is the cost of a power that is bought at one price and sold at another. The result
    has a kink only if the rates differ and the variable's bounds allow both signs.
    """
    if variable.lb is not None and variable.lb >= 0:
        below = above
    elif variable.ub is not None and variable.ub <= 0:
        above = below
    return weighted_sum([((above + below) / 2, variable), ((above - below) / 2, abs(variable))])


def measured_in(model: ConcreteModel, unit: str, *components: Any) -> None:
    """Record the unit of measure of some variables, expressions or constraints of the model."""
    model.outputs.units.update({component.local_name: unit for component in components})


def report(
    model: ConcreteModel, table: str, component: Any, style: TableStyle | None = None
) -> None:
    """Show a variable or expression in results, under the key `table`.

    It must be indexed by (name, period) or by period alone.
    """
    model.outputs.tables.setdefault(table, []).append(component.local_name)
    if style:
        model.outputs.styles[table] = style


def report_labels(
    model: ConcreteModel, table: str, component: Any, texts: Iterable[str], style: TableStyle
) -> None:
    """Show a table of texts in results. Each value of `component` is an index into `texts`."""
    model.outputs.labels[table] = Labels(component.local_name, tuple(texts))
    model.outputs.styles[table] = style


def report_also(model: ConcreteModel, table: str, component: Any, numbering: Numbering) -> None:
    """Show a variable or expression in an existing result table, such as `dispatch`.

    `numbering` gives the headings under which papers print its plants, such as `H1` and `H2`. It is
    needed because papers number each kind of plant from 1.
    """
    style = model.outputs.style(table)
    report(model, table, component, replace(style, numberings=(*style.numberings, numbering)))


def report_parts(
    model: ConcreteModel,
    table: str,
    positive: tuple[str, tuple[Numbering, ...]],
    negative: tuple[str, tuple[Numbering, ...]],
) -> None:
    """Let an audit read a signed variable from two columns, such as discharge and charge.

    `positive` and `negative` each hold a key for that part of the table, such as `discharged`, and
    the headings under which papers print it. A claim in which both parts are above zero in one
    period is infeasible.
    """
    model.outputs.parts[table] = (positive[0], negative[0])
    for key, numberings in (positive, negative):
        model.outputs.other_forms[key] = table
        model.outputs.styles[key] = TableStyle(key, numberings=numberings)


def report_shares(
    model: ConcreteModel, table: str, key: str, numberings: tuple[Numbering, ...]
) -> None:
    """Let an audit read a table from columns that may hold shares of a capacity, such as `SOC`.

    `key` names this form of the table, and `numberings` gives its headings. The field `full` of the
    table's style gives the amount that is 100%. If such a heading has no unit, the values decide
    whether they are amounts, fractions or percentages.
    """
    model.outputs.other_forms[key] = table
    model.outputs.styles[key] = TableStyle(key, numberings=numberings)


def report_formula(model: ConcreteModel, variable: Any, formula: Any) -> None:
    """Hide a variable from results, and give audits a formula to compute it from printed values.

    `formula` is an expression with the same index, and the constraints must make the variable equal
    to it. An audit never reports a violation of the variable's bounds, so they must follow from the
    bounds of the variables in the formula.
    """
    model.outputs.implied_bounds.append(variable.local_name)
    model.outputs.hidden.append(variable.local_name)
    model.outputs.formulas[variable.local_name] = formula.local_name


def report_special(model: ConcreteModel, key: str, result: SpecialResult) -> None:
    """Register under `key` a result that has checks or a figure of its own.

    Such a result can impose a requirement, for example that each unit stays in its operating
    region. If a claim breaks it, an audit reports the violation as `key[name,period]`, where `name`
    is the unit or other item concerned. If the result has a `cross_check` method, `verify` writes
    its outcome to the JSON under `<key>_check`.
    """
    model.outputs.special[key] = result


def declare_controls(
    model: ConcreteModel, controls: Iterable[Any], dependents: Iterable[Any] = ()
) -> None:
    """Say which variables algorithms search, and which ones Newton's method computes from them.

    Each item is a Pyomo variable, or one member of an indexed variable. A member that is in both
    lists is a control. The model may be any Pyomo model.

    Newton's method solves the equalities that contain a dependent variable, starting from the
    initial values. If no `dependents` are given, it solves the equalities that contain a control,
    and wattfront chooses the variables to solve them for.
    """
    if model.component("outputs") is not None:
        raise InputError("the model already has a component 'outputs'; rename it")
    notes = model.outputs = outputs(model)
    for names, given in ((notes.controls, controls), (notes.dependents, dependents)):
        items: Iterable[Any] = [given] if hasattr(given, "ctype") else given
        for each in items:
            if getattr(each, "ctype", None) is not Var:
                raise InputError(f"declare_controls takes Pyomo variables, but got {each!r}")
            names.append(each.name)
