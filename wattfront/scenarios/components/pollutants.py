"""Named pollutants. Fields such as `so2_const` and `so2_linear` define the pollutant `so2`."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Self

from pydantic import ConfigDict, Field, create_model, model_validator

from wattfront._names import edit_distance, unknown
from wattfront.scenarios.component import Component, ComponentSpec, Fault, check, known, rows
from wattfront.scenarios.components._shared import exponent_too_large
from wattfront.scenarios.fields import specs, tables
from wattfront.scenarios.parts import Number, TableRow, field

TERMS = ("const", "linear", "quadratic", "cubic", "exp_scale", "exp_rate")
"""The suffixes of a pollutant's fields: `so2_linear` is to SO2 what `emission_linear` is to the
emission."""

MOST_POLLUTANTS = 20

_KEY = re.compile(rf"([a-z][a-z0-9]{{1,19}}(?:_[0-9]+)?)_({'|'.join(TERMS)})")
_RESERVED = frozenset({
    "basis", "bound", "cap", "caps", "demand", "dispatch", "front", "fuel", "gap", "heat", "label",
    "loss", "losses", "message", "name", "nodes", "objective", "power", "price", "prices", "profit",
    "reserve", "revenue", "scenario", "status", "valve", "variables",
})  # fmt: skip
"""Words that cannot name a pollutant, because results and tables use them for something else."""


@lru_cache(maxsize=1024)
def split_key(key: str) -> tuple[str, str] | None:
    """Split a key such as `so2_linear` into its pollutant and its term: `("so2", "linear")`.

    Return None if the key is not a pollutant's field. A reserved word such as `price` cannot name a
    pollutant. Nor can `cost`, `emission` or a likely misprint of either.
    """
    if not (match := _KEY.fullmatch(key)) or (name := match[1]) in _RESERVED:
        return None
    is_misprint = edit_distance(name, "cost") <= 1 or edit_distance(name, "emission") <= 2
    return None if is_misprint else (name, match[2])


def named_in(keys: Iterable[str]) -> tuple[str, ...]:
    """Return the names of the pollutants that have a field among `keys`, in order of appearance."""
    return tuple(
        dict.fromkeys(found[0] for key in dict.fromkeys(keys) if (found := split_key(key)))
    )


class Polluter(TableRow):
    """A table row that accepts the coefficients of any pollutant, such as `so2_linear`.

    Only coefficients that are not zero are stored. Reading any other gives 0.
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Number] = Field(init=False)

    @model_validator(mode="after")
    def _keep_pollutants(self) -> Self:
        for key, value in list(self.__pydantic_extra__.items()):
            if not split_key(key):
                raise ValueError(unknown("field", key, specs(type(self))))
            if value == 0:
                del self.__pydantic_extra__[key]
        return self

    @classmethod
    def with_fields(cls, keys: Iterable[str]) -> type[TableRow]:
        names = named_in(keys)[: MOST_POLLUTANTS + 1]
        return _with_pollutants(cls, names) if names else cls

    if not TYPE_CHECKING:  # If a type checker saw this method, it would accept misspelt fields.

        def __getattr__(self, key: str) -> Any:
            if split_key(key):
                return self.__pydantic_extra__.get(key, 0.0)
            return super().__getattr__(key)


@lru_cache(maxsize=64)
def _with_pollutants(row: Any, names: tuple[str, ...]) -> type[TableRow]:
    """Return a subclass of `row` that declares the fields of the named pollutants.

    Each field takes its unit and description from the matching field of `emission`.
    """
    fields: dict[str, Any] = {}
    for name in names:
        for term in TERMS:
            like = specs(row)[f"emission_{term}"]
            group = name if like.term == "emission" else f"{name} {like.term}"
            declared = field(like.unit, like.description, 0.0, term=group, rare=like.rare)
            fields[f"{name}_{term}"] = Number, declared
    wider: type[TableRow] = create_model(row.__name__, __base__=row, **fields)
    return wider


class Pollutants(Component):
    """The component that makes an objective of each named pollutant."""

    component = ComponentSpec("pollutants", "wattfront.models.pollutants:add", follows=("thermal",))

    @property
    def pollutants(self) -> tuple[str, ...]:
        """The names of the pollutants that some plant emits. Each is an objective."""
        plants = (table for table, part in tables(type(self)).items() if part.table.plants)
        keys = (key for t in plants for row in rows(self, t) for key in row.model_extra or ())
        return named_in(key for key in keys if not key.endswith("_exp_rate"))


@check(Pollutants)
def _curves(scenario: Pollutants) -> Iterator[Fault]:
    if len(scenario.pollutants) > MOST_POLLUTANTS:
        yield Fault(("units",), f"there are more than {MOST_POLLUTANTS} pollutants")
    for index, unit in enumerate(rows(scenario, "units")):
        for key, rate in unit.model_extra.items():
            is_rate = key.endswith("_exp_rate") and known(rate, unit.p_max)
            if is_rate and (cause := exponent_too_large(rate, unit.p_max)):
                yield Fault(("units", index, key), cause)
