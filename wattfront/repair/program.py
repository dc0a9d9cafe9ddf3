"""Turn a repair's plan into tables of numbers, which the kernel in `stages.py` runs."""

from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from wattfront._arrays import Floats, Ints, Mask, row_lengths
from wattfront.compiler.definitions import entries
from wattfront.compiler.domains import Pieces
from wattfront.compiler.structure import Structure
from wattfront.repair.expressions import ExpressionBuilder, ExpressionTables
from wattfront.repair.jit import INDEX, Records, records
from wattfront.repair.plan import RepairPlan, Stage
from wattfront.repair.roles import Roles


class RepairProgram(NamedTuple):
    """The tables that describe the stages of a repair to its kernel.

    A stage is one step of the repair. Its members are the variables that it moves, and its targets
    are the rows that it must meet.

    Some fields are offsets into another table, and are named after it. For example, the members of
    stage i run from `stages[i].members` to just before `stages[i + 1].members`. A table with such
    fields therefore has one spare record at its end.
    """

    stages: Records
    definitions: Records
    """The variables to compute before a stage, in order."""
    members: Records
    """The variables of each stage, with their allowed ranges for the point being repaired."""
    pieces: Records
    """The intervals that make up the domain of each member that has holes."""
    limits: Records
    curved_limits: Records
    targets: Records
    """The rows that each stage meets, in order: its partial sums, such as each hour's volume, and
    then its main row, such as the final volume. If a target is `chained`, its expression gives only
    the difference from the target before it."""
    moves: Records
    """For each target, the members that occur in it, and the target's derivative by each member."""
    guards: Records
    """Each member's weights in the partial sums of its stage. They keep a move toward a later
    target from breaking a partial sum that is already met."""
    checks: Records
    """The model's own constraints, against which the repaired point is checked."""
    unplanned: int
    """The number of `checks` that the stages do not ensure. These come first in `checks`, and the
    rest are skipped at a point where every stage succeeded."""
    computed: Records
    """The bounds of the defined and the dependent variables."""
    order: Ints
    """Working space for ordering the moves of one target."""


Compiled = tuple[ExpressionTables, RepairProgram]

_FIELDS = {
    "stages": "definitions members limits curved_limits targets crossings",
    "definitions": "variable expression",
    "members": "variable pieces guards slack preferred. floor. ceiling. low. high.",
    "pieces": "low. high.",
    "limits": "expression member inverse. lower. upper.",
    "curved_limits": "expression slope member lower. upper. level.",
    "targets": "expression moves polynomial chained lower. upper. sign. level.",
    "moves": "member key slope square.",
    "guards": "target weight.",
    "checks": "expression lower. upper.",
    "computed": "variable whole lower. upper.",
}
"""The fields of each table. A name that ends in a full stop is a float, and any other an index."""

_MOST_CROSSINGS = 50


class _ProgramTable:
    """One table of a `RepairProgram` while it is being built. A field that is not given is 0."""

    def __init__(self, fields: str) -> None:
        self._types = {name.rstrip("."): float if "." in name else INDEX for name in fields.split()}
        self._rows: list[dict[str, Any]] = []
        self.columns: dict[str, Any] = {}
        """The fields that are given as whole columns, instead of row by row."""

    def __len__(self) -> int:
        return len(self._rows)

    def add(self, **fields: Any) -> None:
        self._rows.append(fields)

    def column(self, name: str, kind: type = np.intp) -> Any:
        return np.array([row.get(name, 0) for row in self._rows], kind)

    def records(self) -> Records:
        return records(
            **{
                name: np.asarray(self.columns[name]).astype(kind)
                if name in self.columns
                else self.column(name, kind)
                for name, kind in self._types.items()
            }
        )


def compile_plan(original: Structure, roles: Roles, plan: RepairPlan, keys: Ints) -> Compiled:
    """Return the tables that run `plan`. `keys` gives each variable's place in a search vector."""
    tables = _Tabulation(roles, keys, plan.slack)
    for stage in plan.stages:
        tables.add(stage)
    # `SearchSpace._complete` runs only the stages from here on, so nothing is computed yet.
    tables.current.clear()
    for stage in plan.slack_stages:
        tables.add(stage)
    tables.add(Stage([]), wanted=roles.definitions.variables.tolist())
    return tables.finish(original)


class _Tabulation:
    """Builds the tables of a `RepairProgram`, one stage after another."""

    def __init__(self, roles: Roles, keys: Ints, slack: dict[int, float]) -> None:
        self._roles, self._keys, self._slack = roles, keys.tolist(), slack
        self._tables = {name: _ProgramTable(fields) for name, fields in _FIELDS.items()}
        defined = roles.definitions
        self._row_of = dict(zip(defined.variables.tolist(), defined.rows.tolist(), strict=True))
        self._rank = {variable: i for i, variable in enumerate(self._row_of)}
        self._formulas = _solved(roles.structure, defined.rows, defined.variables)
        self._rows = _overlaid(roles.reduced, self._formulas, defined.rows, defined.variables)
        self._descendants = defaultdict(list)
        for variable, ancestors in defined.ancestors.items():
            for ancestor in ancestors:
                self._descendants[ancestor].append(variable)
        self._has_terms = np.zeros(self._rows.m, bool)
        for terms in self._rows.terms:
            self._has_terms[terms.rows] = True
        self.current: set[int] = set()
        """The defined variables that are up to date at this point of the program."""

    def add(self, stage: Stage, wanted: list[int] | None = None) -> None:
        """Append a stage to the tables.

        The stage first computes the `wanted` defined variables, or else those that its rows read.
        """
        t = self._tables
        targets = [*stage.partial_sums, *([] if stage.row is None else [stage.row])]
        pieces = [self._roles.domains.pieces.get(variable, []) for variable in stage.variables]
        self._start_stage(min(sum(map(len, pieces)), _MOST_CROSSINGS) if targets else 0)
        self._add_definitions(stage, targets, wanted)
        member = {variable: len(t["members"]) + i for i, variable in enumerate(stage.variables)}
        self._add_members(stage, pieces)
        for name, limits in (("limits", stage.limits), ("curved_limits", stage.curved_limits)):
            for row, variable in limits:
                t[name].add(row=row, variable=variable, member=member[variable])
        self._add_targets(targets, member)

    def _add_definitions(self, stage: Stage, targets: list[int], wanted: list[int] | None) -> None:
        """Append the defined variables that must be computed before a stage runs.

        The defined variables that depend on the stage's variables are then marked as out of date.
        """
        stale = {v for variable in stage.variables for v in self._descendants.get(variable, ())}
        if stage.curved_limits:
            self.current -= stale
        if self._row_of:
            rows = targets + [row for row, _ in stage.limits + stage.curved_limits]
            self._define(wanted or [v for row in rows for v in entries(self._rows.incidence, row)])
        self.current -= stale

    def _add_members(self, stage: Stage, pieces: list[Pieces]) -> None:
        """Append a stage's variables, with their allowed intervals and their `guards`."""
        t, s = self._tables, self._rows
        sums = [entries(s.linear, row) for row in stage.partial_sums]
        for variable, allowed in zip(stage.variables, pieces, strict=True):
            self._start_member(
                variable=variable,
                slack=variable in self._slack,
                preferred=self._slack.get(variable, 0.0),
            )
            for low, high in allowed:
                t["pieces"].add(low=low, high=high)
            for target, weights in enumerate(sums, len(t["targets"])):
                if variable in weights:
                    t["guards"].add(target=target, weight=weights[variable])

    def _add_targets(self, targets: list[int], member: dict[int, int]) -> None:
        """Append the rows that a stage must meet.

        `member` maps each variable of the stage to its place in the table `members`.
        """
        t, s = self._tables, self._rows
        for row in targets:
            weights = entries(s.linear, row)
            own = [variable for variable in entries(s.incidence, row) if variable in member]
            sign = sum(weights.get(variable, 0.0) for variable in own)
            t["targets"].add(
                row=row,
                follows=row != targets[0],
                moves=len(t["moves"]),
                polynomial=not self._has_terms[row],
                sign=sign or 1,
            )
            for v in own:
                t["moves"].add(row=row, variable=v, member=member[v], key=self._keys[v])

    def _start_stage(self, crossings: int = 0) -> None:
        names = ("definitions", "members", "limits", "curved_limits", "targets")
        self._tables["stages"].add(crossings=crossings, **{n: len(self._tables[n]) for n in names})

    def _start_member(self, **fields: float) -> None:
        t = self._tables
        t["members"].add(pieces=len(t["pieces"]), guards=len(t["guards"]), **fields)

    def _define(self, variables: list[int]) -> None:
        """Schedule the computing of those `variables` that are defined and out of date.

        Any outdated variable that they read is computed first.
        """
        needed: set[int] = set()
        while variables:
            variable = variables.pop()
            if variable in self._row_of and variable not in self.current:
                needed.add(variable)
                self.current.add(variable)
                variables += entries(self._formulas.incidence, self._row_of[variable])
        for variable in sorted(needed, key=self._rank.__getitem__):
            self._tables["definitions"].add(variable=variable, rank=self._rank[variable])

    def finish(self, original: Structure) -> Compiled:
        """Add the expressions and the checks of the `original` rows, and return all tables."""
        t, s, builder = self._tables, self._rows, ExpressionBuilder()
        defined, bounds = self._roles.definitions, self._roles.structure
        formulas = builder.rows(self._formulas, defined.rows)
        t["definitions"].columns["expression"] = formulas[t["definitions"].column("rank")]
        for table in (t["limits"], t["curved_limits"]):
            rows = table.column("row")
            table.columns |= _row_fields(builder, s, rows)
        targets, chained = _chained(
            s.select(t["targets"].column("row")), t["targets"].column("follows")
        )
        t["targets"].columns = _row_fields(builder, targets, np.arange(targets.m))
        t["targets"].columns["chained"] = chained
        for table in (t["curved_limits"], t["moves"]):
            table.columns["slope"] = builder.slopes(
                s, table.column("row"), table.column("variable")
            )
        t["limits"].columns["inverse"] = 1.0 / _cells(s.linear, t["limits"])
        q = s.quadratic.take(s.quadratic.first == s.quadratic.second)
        squares = sparse.csr_array((q.weights, (q.rows, q.first)), (s.m, s.n))
        t["moves"].columns["square"] = _cells(squares, t["moves"])

        checked = original.constrained
        checked[defined.rows[defined.rows < original.m]] = False
        planned = np.isin(
            np.arange(original.m), np.r_[t["limits"].column("row"), t["targets"].column("row")]
        )
        # After Newton's method, the kernel no longer knows whether the stages met their rows.
        planned &= self._roles.dependents is None
        unplanned = np.flatnonzero(checked & ~planned)
        rows = np.r_[unplanned, np.flatnonzero(checked & planned)]
        t["checks"].columns = _row_fields(builder, original, rows)
        computed = np.r_[defined.variables, np.flatnonzero(self._roles.dependent)]
        t["computed"].columns = {
            "variable": computed,
            "whole": bounds.integer[computed],
            "lower": bounds.lower[computed],
            "upper": bounds.upper[computed],
        }
        self._start_stage()
        self._start_member()
        t["targets"].add(moves=len(t["moves"]))
        t["targets"].columns = {name: np.r_[c, 0] for name, c in t["targets"].columns.items()}
        tables = {name: table.records() for name, table in t.items()}
        return builder.build(), RepairProgram(
            **tables, unplanned=len(unplanned), order=np.zeros(s.n, INDEX)
        )


def _row_fields(builder: ExpressionBuilder, s: Structure, rows: Ints) -> dict[str, Any]:
    """Add the rows to `builder`, and return the table columns `expression`, `lower` and `upper`.

    They hold the number of each row's expression, and the row's bounds.
    """
    lower, upper = s.row_lower[rows], s.row_upper[rows]
    return {"expression": builder.rows(s, rows), "lower": lower, "upper": upper}


def _chained(s: Structure, follows: Ints) -> tuple[Structure, Mask]:
    """Return `s` with some rows replaced by their difference from the row before, and their mask.

    A linear row is replaced if it `follows` another in the same stage, and the difference has fewer
    entries. A running total, such as a volume, is then cheap to evaluate.
    """
    before = np.maximum(np.arange(s.m) - 1, 0)
    linear = row_lengths(s.nonlinear) == 0
    shorter = row_lengths(s.linear - s.linear[before]) < row_lengths(s.linear)
    chained = (follows > 0) & linear & linear[before] & shorter
    taken = sparse.diags_array(1.0 * chained) @ s.linear[before]
    constant = s.constant - chained * s.constant[before]
    return replace(s, linear=sparse.csr_array(s.linear - taken), constant=constant), chained


def _cells(matrix: sparse.csr_array, table: _ProgramTable) -> Floats:
    """Return the matrix's entry at the `row` and the `variable` of each record of the table."""
    return matrix[table.column("row"), table.column("variable")] if len(table) else np.empty(0)


def _solved(s: Structure, rows: Ints, variables: Ints) -> Structure:
    """Return `s` with each of the equalities `rows` rewritten as the formula for its variable."""
    if not len(rows):
        return s
    factor, constant, own = np.ones(s.m), s.constant.copy(), s.linear[rows, variables]
    factor[rows] = -1.0 / own
    constant[rows] -= s.row_lower[rows]
    others = s.linear - sparse.csr_array((own, (rows, variables)), s.linear.shape)
    return replace(
        s,
        constant=factor * constant,
        linear=sparse.csr_array(sparse.diags_array(factor) @ others),
        quadratic=replace(s.quadratic, weights=s.quadratic.weights * factor[s.quadratic.rows]),
        terms=tuple(replace(t, weights=t.weights * factor[t.rows]) for t in s.terms),
    )


def _overlaid(reduced: Structure, formulas: Structure, rows: Ints, variables: Ints) -> Structure:
    """Return `reduced` with the row of each nonlinear definition restated as an inequality.

    For example, `y == f(x)` becomes `lower[y] <= f(x) <= upper[y]`. `rows` are the definitions of
    the `variables`, and `formulas` is the result of `_solved` for them.
    """
    curved = row_lengths(reduced.nonlinear)[rows] > 0
    if not curved.any():
        return reduced
    rows, variables = rows[curved], variables[curved]
    taken = np.zeros(reduced.m)
    taken[rows] = 1.0
    linear = sparse.diags_array(taken) @ formulas.linear
    linear += sparse.diags_array(1.0 - taken) @ reduced.linear
    lower, upper = reduced.row_lower.copy(), reduced.row_upper.copy()
    lower[rows], upper[rows] = reduced.lower[variables], reduced.upper[variables]
    # Substituting changes only linear parts, so the formulas have every row's nonlinear one.
    return replace(
        formulas,
        linear=sparse.csr_array(linear),
        constant=np.where(taken, formulas.constant, reduced.constant),
        row_lower=lower,
        row_upper=upper,
    )
