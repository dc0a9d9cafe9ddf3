"""Changing single values of a scenario by key, as `--set KEY=VALUE` does."""

from collections.abc import Mapping

from pydantic import ValidationError

from wattfront._names import unknown
from wattfront.errors import InputError
from wattfront.scenarios.parts import Options
from wattfront.scenarios.schema import Scenario


def override(scenario: Scenario, changes: Mapping[str, object]) -> Scenario:
    data = scenario.model_dump()
    for key, value in changes.items():
        if key in Options.model_fields:
            data["options"][key] = value
        elif key == "demand":
            data["demand"] = [value]
        elif key == "tolerance":
            for farm in data["wind"]:
                farm[key] = value
        elif key == "tie_limit":
            for tie in data["ties"]:
                tie["limit"] = value
        else:
            raise InputError(unknown("option", key, Options.model_fields))
    try:
        return Scenario(**data)
    except ValidationError as error:
        raise InputError(str(error)) from None
