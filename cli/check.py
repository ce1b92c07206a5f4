"""`gridmodes check`."""

from typing import Annotated

import typer


def check(
    spec: Annotated[str, typer.Argument(metavar="SPEC", help="A name, or path/to/file.py:Class.")],
) -> None:
    """Test that a method, estimator or locator keeps the contract."""
    from ..methods.plugins import registry
    from ..methods.plugins.contract import findings
    from ..methods.plugins.probe import require_prompt_import
    from ..methods.plugins.spec import Spec

    require_prompt_import(Spec.parse(spec))
    faults = 0
    for finding in findings(registry.load_and_tell(spec)):
        faults += finding.fault is not None
        if finding.fault:
            print(f"FAIL  {finding.name}: {finding.fault}")
        elif finding.warning:
            print(f"ok    {finding.name}, with a warning: {finding.warning}")
        else:
            print(f"ok    {finding.name}")
    print(f"{spec} fails {faults} of the checks." if faults else f"{spec} keeps the contract.")
    if faults:
        raise typer.Exit(1)
