"""What a module has against the values that it is given."""

from dataclasses import dataclass

from pydantic import ValidationError


@dataclass(frozen=True)
class Fault:
    parameter: str | None  # None if the values do not go together
    reason: str  # a clause, without a full stop
    missing: bool


def faults_in(error: ValidationError) -> list[Fault]:
    return [
        Fault(
            str(item["loc"][0]) if item["loc"] else None,
            item["msg"].removeprefix("Value error, ").replace("Input should", "it should").rstrip("."),
            item["type"] == "missing" and len(item["loc"]) == 1,
        )
        for item in error.errors()
    ]
