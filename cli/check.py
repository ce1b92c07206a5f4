"""`gridmodes check`."""

from typing import Annotated

import typer


def check(
    spec: Annotated[str, typer.Argument(metavar="SPEC", help="A name, or path/to/file.py:Class.")],
) -> None:
    """Test that a method or an inertia estimator keeps the contract."""
    from ..methods.plugins import registry
    from ..methods.plugins.contract import findings

    faults = 0
    for finding in findings(registry.load(spec)):
        faults += finding.fault is not None
        print(
            f"FAIL  {finding.name}: {finding.fault}" if finding.fault else f"ok    {finding.name}"
        )
    print(f"{spec} fails {faults} of the checks." if faults else f"{spec} keeps the contract.")
    if faults:
        raise typer.Exit(1)
