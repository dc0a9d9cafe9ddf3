"""What a model says about its own results: which components to show, and in which unit."""

from dataclasses import dataclass, field

from pyomo.environ import ConcreteModel


@dataclass
class Outputs:
    """Notes that the parts of a model leave for whoever reports on it.

    Components are held by name, so the notes survive `model.clone()`.
    """

    tables: dict[str, list[str]] = field(default_factory=dict)
    """Result key (`dispatch`, `ties`, `loss`) to the variables or expressions shown under it.
    Each is indexed by (name, period) or by period alone."""

    prices: dict[str, str] = field(default_factory=dict)
    """Price key (`demand`) to the constraint whose multipliers give it, indexed likewise.
    The price is the change in the objective when the constraint's bound rises by one."""

    hidden: list[str] = field(default_factory=list)
    """Variables that follow from the tables, and are not shown."""

    units: dict[str, str] = field(default_factory=dict)
    """Name of a variable, expression, constraint or objective to its unit of measure."""


def outputs(model: ConcreteModel) -> Outputs:
    """Return the notes of `model`. A model that left none has empty ones."""
    notes = getattr(model, "outputs", None)
    return notes if isinstance(notes, Outputs) else Outputs()
