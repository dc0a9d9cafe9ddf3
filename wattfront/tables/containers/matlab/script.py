"""The variables of a MATLAB file after its last statement, as far as they can be worked out.

To "lose" a variable is to mark its value as unknown, with the line and the reason.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from wattfront.tables.containers.branches import Branch, Choices, Scopes, by_branch
from wattfront.tables.containers.contents import Contents
from wattfront.tables.containers.listing import list_contents
from wattfront.tables.containers.matlab import arrays, effects
from wattfront.tables.containers.matlab.assignments import MatlabAssignment
from wattfront.tables.containers.matlab.effects import MatlabFunction, Outline
from wattfront.tables.containers.matlab.expressions import Expression, attempt
from wattfront.tables.containers.matlab.indices import INDICES
from wattfront.tables.containers.matlab.tokens import ENDERS, KEYWORDS, Token, statements
from wattfront.tables.containers.values import (
    ListValue,
    Record,
    Source,
    Span,
    Unknown,
    Value,
    doubt_of,
    last_known,
)

_IN_A_LOOP = "in a loop"
_UNSET = Unknown("it is not set")
_UNCERTAIN_BLOCKS = {
    **dict.fromkeys(("for", "parfor", "while", "do"), _IN_A_LOOP),
    "function": "in a nested function",
    "unwind_protect": "in an 'unwind_protect' block",
    "spmd": "in an 'spmd' block",
}
# MATLAB's own commands. They are not files of the user's, so their calls need no warning.
_BUILT_IN = {
    "beep", "break", "cla", "clc", "clf", "close", "colorbar", "continue", "diary", "disp",
    "drawnow", "figure", "format", "fprintf", "grid", "hold", "legend", "pause", "plot", "shg",
    "tic", "toc", "who", "whos", "clear", "load",
}  # fmt: skip


def read_matlab(text: str, name: str) -> Contents:
    source = Source(name)
    outline = Outline(list(statements(text, source)))
    choices = Choices()

    def read(choices: Choices, taken: Branch | None = None) -> Scopes:
        return [
            (function.name, _Workspace(function, outline, source, choices, taken).read())
            for function in outline.functions
        ]

    with np.errstate(all="ignore"):
        scopes = read(choices)
        variants = {branch: read(Choices(), branch) for branch in choices.alternatives()}
    return list_contents(source, "matlab", by_branch(scopes, variants))


@dataclass
class _OpenBlock:
    """An open `if`, loop or other block."""

    word: str
    start: Token
    is_skipped: bool = False
    """Whether the statements being read are known not to run."""
    uncertainty: str = ""
    """Why it is not known how often the block's statements run, such as "in a loop"."""
    is_settled: bool = False
    """Whether an earlier branch is known to have run."""
    branch: Branch | None = None
    """The branch being read, if its condition is unknown and no enclosing block is uncertain. Each
    such branch may hold the data of a different system."""
    subject: Value = None
    """What a `switch` compares."""
    names: set[str] = field(default_factory=set)
    """The names that the statements of a loop have used so far."""


class _Workspace:
    """The variables of the script or of one function, as its statements are read in order."""

    def __init__(
        self,
        function: MatlabFunction,
        outline: Outline,
        source: Source,
        choices: Choices,
        taken: Branch | None,
    ) -> None:
        self.function, self.own_functions, self.source = function, outline.names, source
        self.choices, self.taken = choices, taken
        source.spend(len(outline.functions) * len(function.globals))
        self.exposed = list(outline.exposed(function))
        self.variables = Record()
        self.blocks: list[_OpenBlock] = []
        self.unlisted: set[str] = set()
        """The names that hold no data of the file, such as arguments that no statement has set."""
        self.unseen: dict[str, str] = {}
        """Maps a variable's name to the reason why code that was not read may have set it, such as
        a call of another script. The name "*" stands for all variables."""
        self.has_returned = False
        self.before_return: set[str] | None = None
        """The variables that were set before a `return` that may have been reached."""
        self.symbols: set[str] = set()
        """The names that `syms` declares."""
        self.has_warned = False
        """Whether the user has been warned that another file's function may change a global."""
        self.line = 0
        self.is_evaluated = True
        """Whether the current statement was fully evaluated. If not, it may have called code that
        changes other variables."""

    def read(self) -> Record:
        if header := self.function.header:
            self.line = header[0].line
            for name in effects.signature(header)[1:]:
                self._lose(name, f"takes '{name}' as an argument")
                self.unlisted.add(name)
        for tokens in self.function.statements:
            self.source.spend()
            self.line, self.is_evaluated = tokens[0].line, True
            if tokens[0].text in KEYWORDS or effects.opens_block(tokens):
                self._control(tokens[0].text, tokens)
            elif not self._is_skipped:
                self._statement(tokens)
            if not self.is_evaluated:
                self._side_effects(tokens)
        # Whoever calls this function may go on to call those that share its variables.
        self._lose_exposed(is_last=True)
        for name in self.unlisted:
            self.variables.fields.pop(name, None)
        return self.variables

    @property
    def _is_skipped(self) -> bool:
        return self.has_returned or any(block.is_skipped for block in self.blocks)

    @property
    def _uncertainty(self) -> str:
        return next((block.uncertainty for block in self.blocks if block.uncertainty), "")

    def _doubt_about_setting(self, name: str) -> str:
        """Return why the current statement is not certain to set `name`, such as "in a loop".

        Return "" if it is certain. A possible `return` earlier in a function, as after a check of
        the arguments, does not count against a variable that is created after it. The function
        never computes with another value of that variable.
        """
        if self._uncertainty or self.before_return is None:
            return self._uncertainty
        is_new = name not in self.before_return and not self.unseen.keys() & {name, "*"}
        return "" if is_new and self.function.header else "after a 'return'"

    def _because(self, clause: str) -> str:
        return f"{self.source.where(self.line)} {clause}"

    def _control(self, word: str, tokens: list[Token]) -> None:
        if word in ENDERS:
            self.is_evaluated = word != "until" or self._is_skipped
            del self.blocks[-1:]
        elif word == "return":
            if not self._is_skipped:
                self._may_return()
                self.has_returned = not self._uncertainty
        elif word == "function" or effects.opens_block(tokens):
            self._open(word, tokens)
        elif self.blocks:
            self._branch(self.blocks[-1], tokens)

    def _may_return(self) -> None:
        self.source.spend(len(self.variables.fields))
        self.before_return = {*(self.before_return or ()), *self.variables.fields}

    def _open(self, word: str, tokens: list[Token]) -> None:
        block = _OpenBlock(word, tokens[0], is_skipped=word == "arguments")
        block.uncertainty = _UNCERTAIN_BLOCKS.get(word, "")
        if word == "switch" and not self._is_skipped:
            block.subject = self._evaluate(tokens[1:])
        self.blocks.append(block)
        self.source.check_depth(len(self.blocks), self.line)
        if word == "if":
            self._branch(block, tokens)
        elif block.uncertainty == _IN_A_LOOP and not self._is_skipped:
            self.is_evaluated = False

    def _branch(self, block: _OpenBlock, tokens: list[Token]) -> None:
        word, condition = tokens[0].text, tokens[1:]
        block.is_skipped, block.branch = block.is_settled, None
        if self._is_skipped:
            return
        if word == "catch":
            block.uncertainty = "in a branch that may or may not be taken"
            for name in effects.names_in(condition):
                self._lose(name, "catches an error in it")
                self.unlisted.add(name)
            return
        runs: bool | None = True
        if word in ("if", "elseif", "case"):
            holds = _holds(self._evaluate(condition), word, block)
            # In a loop, the variables of a condition may have other values the next time.
            runs = None if self._uncertainty else holds
            self.is_evaluated = self.is_evaluated and runs is not None
        is_open = runs is None or (runs and bool(block.uncertainty))
        is_outermost = not any(b.uncertainty for b in self.blocks if b is not block)
        label = next((t.text for t in reversed(condition) if t.kind in ("number", "text")), word)
        branch = Branch(block.start.position, tokens[0].position, label)
        block.branch = branch if is_open and is_outermost else None
        if self.taken and self.taken.statement == branch.statement:
            runs = self.taken == branch
        block.is_skipped = runs is False
        if runs is None:
            block.uncertainty = block.uncertainty or "in a branch that may or may not be taken"
        block.is_settled = runs is True

    def _statement(self, tokens: list[Token]) -> None:
        depth = 0
        for index, token in enumerate(tokens):
            depth += effects.depth_change(token)
            if index and not depth and token.kind in effects.ASSIGNMENTS:
                self._assignment(tokens[:index], token, tokens[index + 1 :])
                break
        else:
            self._command(tokens)
            if depth > 0:  # Octave goes on in the next line, which may make this an assignment.
                self._lose(tokens[0].text, "has a parenthesis that it does not close")
        for name in effects.counted_names(tokens):
            if name in self.variables.fields:
                self._lose(name, "counts with it")
        if loops := [block for block in self.blocks if block.uncertainty == _IN_A_LOOP]:
            loops[0].names.update(effects.names_in(tokens))

    def _side_effects(self, tokens: list[Token]) -> None:
        """Mark as unknown all that an unevaluated statement may change, besides its target."""
        is_header = tokens[0].text in KEYWORDS
        assigned = effects.assigned_names(tokens[is_header:])
        if is_header:
            clause = (
                "counts a loop with it" if "for" in tokens[0].text else "sets it in a condition"
            )
            counted = [n for n in effects.counted_names(tokens) if n in self.variables.fields]
            for name in assigned + counted:
                self._lose(name, clause)
        elif tokens[0].kind != "[":
            for name in assigned[assigned[:1] == [tokens[0].text] :]:
                self._lose(name, "sets it inside an expression")
        if runner := effects.code_runner(tokens, self.variables.fields):
            self._lose_all(f"may change it with '{runner}'")
            for name in effects.names_set_in_texts(tokens):
                self._lose(name, f"may change it with '{runner}'")
        self._lose_exposed()
        self._warn_of_globals(tokens)
        for block in self.blocks:
            if block.word == "try" and not block.uncertainty:
                block.uncertainty = f"in a 'try' block that {self._because('may leave')}"

    def _warn_of_globals(self, tokens: list[Token]) -> None:
        """Warn of the first call of another file's function while a global variable holds data."""
        fields = self.variables.fields
        if self.has_warned or all(doubt_of(fields.get(n, _UNSET)) for n in self.function.globals):
            return
        for name in effects.called_names(tokens):
            if name not in fields and not self._is_known(name):
                self._warn_of_call(name, "a global variable")
                self.has_warned = True
                return

    def _is_known(self, function: str) -> bool:
        return any(function in names for names in (_BUILT_IN, self.own_functions, arrays.FUNCTIONS))

    def _warn_of_call(self, name: str, what: str) -> None:
        self._note(f"'{name}' is not run; if it changes {what}, that change is left out")

    def _note(self, remark: str) -> None:
        self.source.notes[f"{self.source.name}, {self.source.where(self.line)}: {remark}"] = None

    def _command(self, tokens: list[Token]) -> None:
        name, words = tokens[0].text, effects.words_of(tokens)
        self.is_evaluated = False
        if "ans" in self.variables.fields:
            self._lose("ans", "may replace it with its result")
        if name in self.variables.fields or name in self.own_functions:
            return
        if name in ("global", "persistent", "syms"):
            self._declare(name, tokens)
        elif name == "define_constants":
            self._define(pair for numbers in INDICES.values() for pair in numbers.items())
        elif name == "load":
            self._load(effects.loaded_names(words))
        elif name in ("clear", "clearvars"):
            self._clear(name, words)
        elif self._may_stop(name):
            self._may_return()
        elif words == [] and tokens[0].kind == "name" and not self._is_known(name):
            # Only a call without arguments can be that of a script, which shares the variables.
            self.unseen.setdefault("*", self._because(f"may set it with '{name}'"))
            if self.variables.fields:
                self._warn_of_call(name, "the data")

    def _may_stop(self, command: str) -> bool:
        """Return whether a command may end the script and leave its variables as they are."""
        if command == "break":
            return all(block.uncertainty != _IN_A_LOOP for block in self.blocks)
        return command in ("exit", "quit") or (command == "error" and not self.blocks)

    def _declare(self, word: str, tokens: list[Token]) -> None:
        names = effects.declared_names(tokens)
        has_value = any("=" in token.text for token in tokens)
        for name in names:
            has_other_value = word == "syms" or name in self.unseen
            if has_value or (has_other_value and name in self.variables.fields):
                self._lose(name, f"sets it with '{word}'")
            elif word != "syms" and self.function.header:
                self.unseen[name] = self._because(f"declares it {word}")
        if word == "syms":
            self.symbols.update(names)

    def _define(self, numbers: Iterable[tuple[str, float]]) -> None:
        """Set variables that name column numbers, such as `PMAX`. They are not listed as data."""
        for name, number in numbers:
            how = self._doubt_about_setting(name)
            value = Unknown(self._because(f"sets it {how}")) if how else number
            if not how or name not in self.variables.fields:
                self.unlisted.add(name)
            self.variables.bind(name, value, Span(self.line, self.line))

    def _load(self, names: list[str] | None) -> None:
        if names is None:
            self._lose_all("may replace it with 'load'")
        for name in names or ():
            self._lose(name, "loads it from another file")

    def _clear(self, command: str, words: list[str] | None) -> None:
        present = list(self.variables.fields)
        self.source.spend(len(present) * len(words or "*"))
        names = effects.cleared_names(command, words, present)
        for name in present if names is None else names:
            if names is None or self._doubt_about_setting(name):
                self._lose(name, f"may remove it with '{command}'")
                continue
            del self.variables.fields[name]
            self.variables.first_vectors.pop(name, None)
            if name in self.function.globals:
                self.unseen[name] = self._because("clears it, but not its global value")
        if words in ([], ["all"]) and not self._uncertainty:
            self.unseen.pop("*", None)

    def _lose(self, name: str, clause: str) -> None:
        self.unlisted.discard(name)
        self.variables.bind(name, Unknown(self._because(clause)), Span(self.line, self.line))

    def _lose_all(self, clause: str) -> None:
        self._forget("*", self._because(clause))

    def _lose_exposed(self, is_last: bool = False) -> None:
        for name, line, clause in self.exposed:
            if name != "*" or not is_last:
                self._forget(name, f"{self.source.where(line)} {clause}")

    def _forget(self, pattern: str, reason: str) -> None:
        """Mark a variable as unknown, because unread code may have changed or created it.

        The `pattern` "*" stands for all variables.
        """
        self.source.spend()
        self.unseen.setdefault(pattern, reason)
        fields = self.variables.fields
        for name in fields if pattern == "*" else fields.keys() & {pattern}:
            self.source.spend()
            self.variables.bind(name, Unknown(reason), Span(self.line, self.line))

    def _expression(self, tokens: list[Token]) -> Expression:
        return Expression(tokens, self.variables, self.source, self.own_functions)

    def _evaluate(self, tokens: list[Token]) -> Value:
        expression, source = self._expression(tokens), self.source
        value = attempt(lambda: arrays.copied(expression.value(), source), source.where(self.line))
        if effects.counted_names(tokens):
            value = Unknown(self._because("has '++' or '--', with which Octave counts"))
        self.is_evaluated = self.is_evaluated and not isinstance(value, Unknown)
        return value

    def _formulas(self, tokens: list[Token]) -> ListValue | None:
        """Return a list of symbolic formulas, such as `[310 + 8*P; 200 + 7*P]`, as a list of texts.

        Return None unless the tokens are in square brackets and contain names, all of which `syms`
        has declared and no statement has set.
        """
        names = {token.text for token in tokens if token.kind == "name"}
        symbols = {name for name in names & self.symbols if name not in self.variables.fields}
        if not names or names != symbols or tokens[0].kind + tokens[-1].kind != "[]":
            return None
        rows = groupby(tokens[1:-1], lambda token: token.kind in (";", ","))
        texts = (" ".join(token.text for token in row) for is_end, row in rows if not is_end)
        return arrays.Texts([re.sub(r"\.(?=[*/^])", "", text) for text in texts])

    def _assignment(self, target: list[Token], sign: Token, tokens: list[Token]) -> None:
        if [token.kind for token in target] == ["[", "name", "]"]:
            target = target[1:2]
        if target[0].kind != "name":
            self._assign_results(target, sign, tokens)
            return
        name = target[0].text
        if sign.kind != "=":
            operator = sign._replace(kind=sign.kind[0], is_spaced=True)
            tokens = [*target, operator, sign._replace(kind="("), *tokens, sign._replace(kind=")")]
        value = self._formulas(tokens) or self._evaluate(tokens)
        if branch := next((block.branch for block in self.blocks if block.branch), None):
            self.choices.record(branch, "".join(token.text for token in target), value)
        if how := self._doubt_about_setting(name):
            value = Unknown(self._because(f"sets it {how}"), last_known(value))
            self.is_evaluated = False
        if len(target) == 1:
            self._release_working_variable(name, tokens)
        self.unlisted.discard(name)
        change = MatlabAssignment(
            self._expression(target[1:]),
            value,
            Span(self.line, (tokens or target)[-1].line),
            is_deletion=[token.kind for token in tokens] == ["[", "]"],
            unseen=self.unseen.get(name) or self.unseen.get("*"),
            uncertainty=self._uncertainty,
            source=self.source,
        )
        change.apply(self.variables, name)
        self.is_evaluated = self.is_evaluated and change.is_evaluated

    def _assign_results(self, target: list[Token], sign: Token, tokens: list[Token]) -> None:
        """Read `[a, b] = f(...)`. Only the results of MATPOWER's `idx_*` functions are known."""
        names = [token.text for token in target if token.kind in ("name", "~")]
        function = "".join(token.text for token in tokens).removesuffix("()")
        is_hidden = function in self.own_functions or function in self.variables.fields
        numbers = {} if is_hidden else INDICES.get(function, {})
        if len(names) <= len(numbers) and all(token.kind in ("name", *"~[,]") for token in target):
            self._define(zip(names, numbers.values(), strict=False))
            return
        self.is_evaluated = False
        for name in effects.assigned_names([*target, sign, *tokens]):
            self._lose(name, "sets it to one of a function's results")

    def _release_working_variable(self, name: str, tokens: list[Token]) -> None:
        """Keep a matrix known if a loop overwrites the vector `name`, which was taken from it.

        After `p = data(:, 1)`, a change to `p` normally marks `data` as unknown, since the change
        may correct the data. But a loop may first use `p` and then replace all of it, as with the
        outputs of the hour before. The column is then only the loop's starting value, so `data`
        stays known, and a note tells the user.
        """
        is_used = any(name in block.names for block in self.blocks)
        is_replaced = is_used and name not in effects.names_in(tokens)
        if is_replaced and name in self.variables.first_vectors:
            line, _ = self.variables.first_vectors.pop(name)
            self._note(
                f"'{name}' is taken as a working variable of this loop, so the data that "
                f"{self.source.where(line)} sets it from are read as they are written"
            )


def _holds(value: Value, word: str, block: _OpenBlock) -> bool | None:
    """Return whether a branch is taken, or None if that is not known."""
    if word != "case":
        return bool(value) if isinstance(value, float | bool) and not math.isnan(value) else None
    options = value.items if isinstance(value, arrays.CellVector) else [value]
    for kind in (float | bool, str):
        if all(isinstance(option, kind) for option in [block.subject, *options]):
            return any(block.subject == option for option in options)
    return None
