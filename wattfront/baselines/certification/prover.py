"""Prove bounds for one problem, have the checker confirm them, and write the certificate."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wattfront import tolerances
from wattfront._arrays import Floats
from wattfront._files import refuse_to_replace, write_atomically
from wattfront._processes import share_out
from wattfront.baselines.certification.blocks import BlockRole, block_proof, leaf_size, searched
from wattfront.baselines.certification.chains import RecordingChain, with_periods
from wattfront.baselines.certification.confirming import confirm, confirmed_path
from wattfront.baselines.certification.parts import find_parts, prove_by_parts
from wattfront.baselines.certification.recording import PlainRelaxation, RecordingTree
from wattfront.baselines.certification.reformulation import Reformulation
from wattfront.baselines.certification.statement import state
from wattfront.baselines.clock import Clock
from wattfront.baselines.contradictions import check_value, defect, explained_by_tolerance
from wattfront.baselines.goal import Goal, gap_scale
from wattfront.baselines.relaxation.separable import UnboundedError
from wattfront.baselines.semidefinite.record import BlockRecord
from wattfront.certificates import format as layout
from wattfront.certificates import limits
from wattfront.certificates.checker import proven_bound
from wattfront.certificates.enclosures import working_precision
from wattfront.certificates.expansion import NotCoveredError
from wattfront.certificates.format import BoundClaim, Leaf, Part, PathBox, Proof, Split, Weights
from wattfront.certificates.relaxation import InvalidError
from wattfront.compiler import Problem, Structure
from wattfront.errors import InputError

Aim = tuple[Goal, float]
"""A goal, with the target that its bound should reach."""

_RUN = 4
"""The number of aims in one batch, which one process searches in turn.

It does not depend on the number of workers, so neither do the proofs.
"""
_SEARCH_SHARE = 0.65
"""The share of its time that a tree may search. The checker needs the rest for the leaves."""
_NODES_BEFORE_PATH = 100
"""The nodes that the tree gets before the shortest path starts. They suffice for a short day."""
_PATH_SHARE = 0.3
"""The share of its time in which the shortest path may split boxes."""
_BLOCK_SHARE = 0.3
"""The share of its time in which the semidefinite bound may search, if the tree searches too."""
_LEAST_BOX_VARIABLES = 10
"""The fewest variables that a box is counted as having, toward the limit on a proof's size.

A box takes the same space in the file however few variables it has.
"""


@contextmanager
def _refusals(name: str) -> Iterator[None]:
    """Run a block at the checker's precision, and translate the errors that it raises.

    A model that the checker cannot handle raises NotCoveredError. A step that the checker
    rejects raises DefectError, since that is a bug in the prover.
    """
    try:
        with working_precision():
            yield
    except UnboundedError as error:
        raise NotCoveredError(f"{name}: {error}, so no certificate covers it") from None
    except InputError as error:
        raise NotCoveredError(f"{name}: {error}") from None
    except InvalidError as error:
        raise defect(f"the checker rejects a step of the proof ({error})") from None


class Finding(NamedTuple):
    """The results of a search for a proof, other than the proof itself."""

    point: Floats | None = None
    """Its best feasible point."""
    multiplier: float = 0.0
    """The largest multiplier of any constraint."""
    is_complete: bool = False
    """Whether more time, or more room in the certificate, would have gained nothing."""


class ProofSearch:
    """Searches for proofs, and keeps those that the checker confirms.

    It does not need the Pyomo model, so it runs in any process. Every objective is treated as
    minimised, so a maximised one is negated. A bound of +inf means that no point is feasible.
    """

    def __init__(self, name: str, model: Structure, form: Reformulation, room: float = 1.0) -> None:
        """Prepare to search. The proofs may use the share `room` of the checker's limits."""
        self._name, self._model, self._form, self._room = name, model, form, room
        self.proofs: list[Proof] = []
        self._leaf_variables = self._box_variables = 0

    @cached_property
    def _relaxation(self) -> PlainRelaxation:
        return PlainRelaxation(self._form.separable, self._form.orbits)

    def run(self, goal: Goal, target: float, clock: Clock, share: float) -> Finding:
        """Search until the bound reaches `target` or the time is up, and keep the proofs.

        The checker limits how many leaves and boxes a certificate may have. This search may use the
        fraction `share` of those that remain. If `share` is 0, only the bound of the root node is
        kept. If the time is already up and the objective has a proof, nothing is searched.
        """
        if clock.expired and any(proof.objective == goal.objective for proof in self.proofs):
            return Finding()
        with _refusals(self._name):
            if self._form.is_empty:
                self._keep(_whole(goal, [Leaf(np.inf, {})]))
                return Finding(is_complete=True)
            role = self._form.role
            if role in (BlockRole.ALONE, BlockRole.LEAD):
                found = self._run_semidefinite(goal, target, clock, share)
                if (bound := self.proven(goal)) >= target or (
                    role == BlockRole.ALONE and bound > -np.inf
                ):
                    return found
            n = self._relaxation.separable.structure.n
            nodes = int(self._leaf_room(share) / n)
            tree = RecordingTree(self._relaxation, goal, target)
            tree.run(clock, 1)
            # The root's line holds for the whole problem, so it is worth keeping for other caps.
            self._keep(_whole(goal, [tree.root_leaf]))
            bound = -np.inf
            if not tree.finished and nodes > 1:
                if self._chained:
                    tree.run(clock.share(0.05), min(nodes, _NODES_BEFORE_PATH))
                    bound = self._keep_path(self._chained, tree, goal, target, share, clock)
                if role == BlockRole.RIVAL:
                    tree.run(clock.share(0.05), min(nodes, _NODES_BEFORE_PATH))
                    if not tree.finished:
                        self._run_semidefinite(goal, target, clock, share)
                        bound = self.proven(goal)
                if bound < target:
                    proof = self._branch(tree, goal, target, nodes, clock.share(_SEARCH_SHARE))
                    if _bound(proof, goal.caps) > bound:
                        self._keep(proof, clock.overtime())
                        bound = _bound(proof, goal.caps)
            best = tree.incumbent.best
            return Finding(best and best.x, tree.multiplier, tree.finished or bound >= target)

    def proven(self, goal: Goal) -> float:
        """Return the best bound that the proofs so far give for a goal, or -inf.

        If some proofs were made for exactly the goal's caps, only they and the semidefinite proofs
        are considered. Otherwise every proof for the goal's objective is.
        """
        caps = goal.caps
        proofs = [proof for proof in self.proofs if proof.objective == goal.objective]
        if any(proof.caps == caps for proof in proofs):
            proofs = [proof for proof in proofs if proof.caps == caps or proof.is_semidefinite]
        return max((_bound(proof, caps) for proof in proofs), default=-np.inf)

    def _run_semidefinite(self, goal: Goal, target: float, clock: Clock, share: float) -> Finding:
        """Search with the semidefinite bound, and keep the proof. See `run`."""
        products = self._form.products
        size = products.structure.m + 2 * products.structure.n
        own = clock.share(_SEARCH_SHARE if self._form.role == BlockRole.ALONE else _BLOCK_SHARE)
        tree, incumbent = searched(products, goal, target, int(self._leaf_room(share) / size), own)
        self._keep_record(tree.record(), clock)
        return Finding(incumbent.best and incumbent.best.x, tree.multiplier, tree.finished)

    def _keep_record(self, record: BlockRecord, clock: Clock) -> None:
        """Add the proof that a semidefinite search gives, if the checker confirms it in time."""
        clock = clock.overtime() if len(record.nodes) > 1 else Clock()
        proof = block_proof(self._form.products, record, clock)
        if proof and confirm(proof, self._form.with_products, clock):
            self._add(proof)

    def _leaf_room(self, share: float) -> float:
        """Return the fraction `share` of what is left of this search's limit on leaves.

        The limit counts each leaf once for each of its variables.
        """
        return share * (self._room * limits.MAX_LEAF_VARIABLES - self._leaf_variables)

    def _branch(
        self, tree: RecordingTree, goal: Goal, target: float, nodes: int, clock: Clock
    ) -> Proof:
        """Return the proof with the higher bound: a tree for each period, or a single tree.

        The single tree is not searched further if the trees of the periods already reach `target`.
        """
        caps, proofs = goal.caps, []
        parts, linking = find_parts(self._model, self._relaxation.separable.structure)
        if len(parts) > 1:
            shared = {row: w for row, w in tree.root_leaf.multipliers.items() if linking[row]}
            found = prove_by_parts(self._relaxation, goal, parts, shared, nodes, clock.share(0.7))
            proofs.append(Proof(goal.objective, caps, shared, found))
        if not proofs or _bound(proofs[0], caps) < target:
            tree.run(clock, nodes + 1 - tree.nodes)
            proofs.append(_whole(goal, tree.tree()))
        return max(proofs, key=lambda proof: _bound(proof, caps))

    @cached_property
    def _chained(self) -> PlainRelaxation | None:
        """The relaxation for the shortest path, or None if that does not suit the problem."""
        separable = self._form.separable
        s = with_periods(separable.structure, self._model, self._form.defines)
        return PlainRelaxation(replace(separable, structure=s), {}) if s else None

    def _keep_path(
        self,
        relaxation: PlainRelaxation,
        tree: RecordingTree,
        goal: Goal,
        target: float,
        share: float,
        clock: Clock,
    ) -> float:
        """Search for a proof by a shortest path, and keep it if its search beats `tree`'s bound.

        Return the proof's bound, or -inf if none is kept. The proof may use the fraction `share` of
        the boxes that the certificate still has room for.
        """
        if tree.root is None or tree.finished or clock.expired:
            return -np.inf
        chain = RecordingChain(relaxation, goal, tree.root)
        size = max(chain.most_variables, _LEAST_BOX_VARIABLES)
        boxes = int(share * (self._room * limits.MAX_BOX_VARIABLES - self._box_variables) / size)
        target = min(target, tree.ceiling)
        splits = chain.run(target, boxes - chain.periods, clock.share(_PATH_SHARE))
        if splits < 0 or chain.line.value <= tree.bound:
            return -np.inf
        if (proof := confirmed_path(chain, splits, self._form.relaxation, clock)) is None:
            return -np.inf
        self._add(proof)
        return _bound(proof, goal.caps)

    def _keep(self, proof: Proof, clock: Clock | None = None) -> None:
        """Have the checker confirm each leaf of a proof, and add the proof to the certificate.

        If `clock` expires first, the proof is left out.
        """
        if confirm(proof, self._form.relaxation, clock or Clock()):
            self._add(proof)

    def _add(self, proof: Proof) -> None:
        """Add a confirmed proof to the certificate, and count the room that it takes."""
        self.proofs.append(proof)
        self._leaf_variables += layout.leaf_variables([proof], len(self._form.relaxation.domains))
        if proof.is_semidefinite:  # Its leaves are so long that the file's size is what counts.
            leaves = (node for node in proof.parts[0].tree if isinstance(node, Leaf))
            self._leaf_variables += sum(len(n.multipliers) + len(n.shift.squares) for n in leaves)
        for period in proof.path:
            size = max(len(period.variables), _LEAST_BOX_VARIABLES)
            self._box_variables += size * ((len(period.tree) + 1) // 2)


class Prover(ProofSearch):
    """Collects the proofs and claims of one certificate."""

    def __init__(self, problem: Problem, records: list[BlockRecord] | None = None) -> None:
        """Restate the problem in the form that the checker uses.

        Raises NotCoveredError, which names the term at fault, if no certificate can cover the
        model.
        """
        self.problem = problem
        self.records = [] if records is None else records
        """Finished semidefinite searches that may be reused as proofs. A caller may add some."""
        self._tried: set[BlockRecord] = set()
        self.claims: list[BoundClaim] = []
        self.labels: dict[int, dict[str, None]] = {}
        """By the index of a claim, the names of the audited results that it is meant for."""
        self._multiplier = 0.0
        """The largest multiplier of any constraint in the latest search."""
        self._found_ahead: dict[Aim, Finding] = {}
        with _refusals(problem.name):
            self._stated = state(problem)
            form = _reformulated(self._stated, BlockRole.of(problem.structure))
            super().__init__(problem.name, problem.structure, form)
            if not self._form.is_empty:
                _ = self._relaxation  # A model that it refuses is then refused before any search.

    def prove(self, goal: Goal, target: float, clock: Clock, share: float = 0.5) -> float:
        """Search as `run` does, and claim and return the bound that is proven.

        Raises DefectError if a feasible point is better than `target`.
        """
        self.search(goal, target, clock, share)
        return self.claim(goal)

    def search(self, goal: Goal, target: float, clock: Clock, share: float) -> None:
        """Search as `prove` does and keep the proofs, but add no claim to the certificate."""
        found = self._found_ahead.pop((goal, target), None) or self._reuse(
            goal, target, clock, share
        )
        if found is None or not (found.is_complete or clock.expired):
            found = self.run(goal, target, clock, share)
        self._multiplier = found.multiplier
        if found.point is not None:
            self.refute(goal, target, found.point)

    def _reuse(self, goal: Goal, target: float, clock: Clock, share: float) -> Finding | None:
        """Try to reach `target` with a proof from `records`, in place of a new search.

        The record with the best bound for the goal is turned into a proof, if it promises to
        improve on the proofs so far and the certificate has room for it. Return a complete
        `Finding` if the target is then reached, or is missed only through the checker's easing of
        the constraints. Return None if a search is still needed.
        """
        records = [record for record in self.records if record.goal.objective == goal.objective]
        best = max(records, key=lambda record: record.bound(goal.caps), default=None)
        if best is None or self._form.is_empty:
            return None
        promised, proven = best.bound(goal.caps), self.proven(goal)
        size = len(best.leaves) * (leaf_size(best) + self._model.n)
        is_wanted = proven < min(promised, target) and not (clock.expired and proven > -np.inf)
        if is_wanted and best not in self._tried and size <= self._leaf_room(share):
            self._tried.add(best)
            with _refusals(self._name):
                self._keep_record(best, clock)
            proven = self.proven(goal)
        is_reached = proven >= target or (promised >= target and proven >= nearly(target))
        return Finding(multiplier=best.multiplier, is_complete=True) if is_reached else None

    def search_ahead(self, aims: list[Aim], clock: Clock, room: float, workers: int) -> None:
        """Search for several aims in up to `workers` processes, and keep the proofs.

        A later `search` or `prove` for one of these aims searches again only if the search here ran
        out of time, or of room in the certificate. The proofs may use the fraction `room` of the
        checker's limits.
        """
        shares = (share_of_next(len(aims) - done) for done in range(len(aims)))
        aims = [aim for aim in aims if not self._reuse(*aim, clock, room * next(shares))]
        runs = [aims[i : i + _RUN] for i in range(0, len(aims), _RUN)]
        seconds = clock.remaining * min(workers, len(runs)) / max(len(aims), 1)
        given = self._name, self._model, json.dumps(self._stated), self._form.role
        calls = [(*given, run, room * len(run) / len(aims), clock, seconds) for run in runs]
        try:
            for proofs, findings, steps in share_out(_search_run, calls, workers):
                for proof in proofs:
                    self._add(proof)
                self._found_ahead |= findings
                self._form.relaxation.expander.work.steps += steps
        finally:
            _form_of.cache_clear()

    def claim(self, goal: Goal) -> float:
        """Add a claim of the best bound that the proofs so far give for a goal, and return it.

        If they give no bound, nothing is claimed and the result is -inf.
        """
        if (bound := self.proven(goal)) > -np.inf:
            self.claims.append(BoundClaim(goal.objective, goal.caps, bound))
        return bound

    def refute(self, goal: Goal, target: float, x: Floats) -> None:
        """Raise DefectError if Pyomo finds that `x` is feasible and beats the bound `target`."""
        problem, x = self.problem, x[: len(self.problem.variables)]
        point = problem.point(x)
        if not point.feasible:
            return
        values = np.array([o.sign * point.objectives[o.name] for o in problem.objectives])
        allowance = explained_by_tolerance(problem.evaluator, x, self._multiplier)
        if goal.admits(values):
            k, objective = goal.objective, problem.objectives[goal.objective]
            check_value(objective.name, objective.sign, values[k], target, allowance[k])

    def text(self) -> str:
        """Return the certificate as JSON, with a line for each top-level key and each proof."""
        if not self.claims:
            raise NotCoveredError(f"{self.problem.name}: no finite bound could be certified")
        first, *further = claims = list(map(self._claim_json, self.claims))
        for index, labels in self.labels.items():
            claims[index]["labels"] = list(labels)
        head = {"format": layout.FORMAT, "version": layout.least_version(self.proofs), **first}
        head |= {"further_claims": further, "problem": self._stated, **self._form.steps}
        lines = [f'"{key}": {_compact(value)},' for key, value in head.items()]
        proofs = ",\n".join(_compact(self._proof_json(proof)) for proof in self.proofs)
        return "\n".join(["{", *lines, '"proofs": [', proofs, "]}", ""])

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the certificate to `path`, which must not hold any other kind of file."""
        text = self.checkable_text()
        refuse_to_replace(Path(path), layout.FORMAT)
        write_atomically(Path(path), text)

    def checkable_text(self) -> str:
        """Return `text`. Raises NotCoveredError if it would be too large for the checker."""
        text, steps = self.text(), self._form.relaxation.expander.work.steps
        if len(text) > limits.MAX_BYTES or steps > limits.step_limit(len(text)):
            raise NotCoveredError(
                f"{self.problem.name}: the certificate would exceed the checker's limits, with "
                f"{len(text):,} bytes and {steps:,} steps; ask for a wider gap or fewer points"
            )
        return text

    def _goal_json(self, goal: BoundClaim | Proof) -> dict[str, Any]:
        """Return the objective and the caps as JSON, with each cap in its objective's own sense."""
        objectives = self.problem.objectives
        caps = {objectives[k].name: objectives[k].sign * cap for k, cap in goal.caps.items()}
        return {"objective": objectives[goal.objective].name, "caps": caps}

    def _claim_json(self, claim: BoundClaim) -> dict[str, Any]:
        sign = self.problem.objectives[claim.objective].sign
        return self._goal_json(claim) | {"bound": _bound_json(claim.bound, sign)}

    def _proof_json(self, proof: Proof) -> dict[str, Any]:
        if proof.ratio_rules is not None:
            rules = [rule._asdict() for rule in proof.ratio_rules]
            tree = [_node_json(node) | _shift_json(node) for node in proof.parts[0].tree]
            return self._goal_json(proof) | {"ratio_rules": rules, "tree": tree}
        parts = [
            {"variables": part.variables, "tree": list(map(_node_json, part.tree))}
            for part in proof.parts
        ]
        path = [
            {
                "variables": period.variables,
                "multipliers": [[*own.items()] for own in period.multipliers],
                "tree": list(map(_path_node_json, period.tree)),
            }
            for period in proof.path
        ]
        trees = {"path": path} if path else {"parts": parts}
        return self._goal_json(proof) | {"multipliers": [*proof.multipliers.items()], **trees}


def _reformulated(stated: dict[str, Any], role: BlockRole) -> Reformulation:
    return Reformulation(layout.read_statement(layout.JsonValue(stated)), role)


@lru_cache(maxsize=1)
def _form_of(stated: str, role: BlockRole) -> Reformulation:
    """Return the reformulation of a problem's JSON, cached for the batches of one process."""
    return _reformulated(json.loads(stated), role)


def _search_run(
    name: str,
    model: Structure,
    stated: str,
    role: BlockRole,
    aims: list[Aim],
    room: float,
    clock: Clock,
    seconds: float,
) -> tuple[list[Proof], dict[Aim, Finding], int]:
    """Search for one batch of aims with a new `ProofSearch`, so no other batch affects the result.

    Each aim gets `seconds` on average. Return the proofs, a map from each aim to its `Finding`, and
    the number of steps that the checker took.
    """
    if clock.expired:
        return [], {}, 0
    with _refusals(name):
        form = _form_of(stated, role)
    search, own = ProofSearch(name, model, form, room), clock.at_most(seconds * len(aims))
    form.relaxation.expander.work.steps, findings = 0, {}
    for done, aim in enumerate(aims):
        share = share_of_next(len(aims) - done)
        findings[aim] = search.run(*aim, own.share(1.5 / (len(aims) - done)), share)
    return search.proofs, findings, form.relaxation.expander.work.steps


def nearly(bound: float) -> float:
    """Return a bound lowered by as much as the checker's easing of the constraints may cost."""
    return bound - tolerances.CERTIFIED_GAP * gap_scale(bound) if np.isfinite(bound) else bound


def share_of_next(left: int) -> float:
    """Return the fraction of a certificate's remaining room that the next search may use.

    `left` counts the searches still to come, this one included. Each may use three times an equal
    share, up to 90%, because few use all that they are given.
    """
    return min(0.9, 3 / left)


def _whole(goal: Goal, tree: list[Split | Leaf]) -> Proof:
    """Return a proof that consists of one tree over all variables."""
    return Proof(goal.objective, goal.caps, {}, [Part(None, tree)])


def _bound(proof: Proof, caps: Weights) -> float:
    """Return the bound that the checker derives from a proof at these caps."""
    with working_precision():
        return proven_bound(proof, caps, limits.Work())


def _bound_json(bound: float, sign: int = 1) -> float | str:
    return layout.INFEASIBLE if bound == np.inf else float(sign * bound)


def _path_node_json(node: Split | PathBox) -> list[float | str]:
    if isinstance(node, Split):
        return [*node]
    return [node.bound, _bound_json(node.potential), node.choice]


def _node_json(node: Split | Leaf) -> dict[str, Any]:
    if isinstance(node, Split):
        return {"split": node.variable, "at": node.at}
    return {"bound": _bound_json(node.bound), "multipliers": [*node.multipliers.items()]}


def _shift_json(node: Split | Leaf) -> dict[str, Any]:
    """Return the keys that only a leaf of a semidefinite proof has."""
    if isinstance(node, Split):
        return {}
    squares, slopes, corner = node.shift
    shift = {"squares": [*squares.items()], "slopes": [*slopes.items()], "corner": corner}
    return {"ratio_multipliers": [*node.ratio_multipliers.items()], "shift": shift}


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), allow_nan=False)
