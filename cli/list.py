"""`gridmodes list`."""

import inspect
import shutil
import textwrap


def list_all() -> None:
    """Show every method, estimator, locator, scenario and suite."""
    from ..bench.planning.suite import built_in_scenarios, load_suite, suite_names

    sections = _algorithms() | {
        "Scenarios": {name: each.description for name, each in built_in_scenarios().items()},
        "Suites": {name: load_suite(name).description for name in suite_names()},
    }
    margin = 4 + max(len(name) for entries in sections.values() for name in entries)
    print("\n\n".join(_section(*each, margin) for each in sections.items() if each[1]))


def _algorithms() -> dict[str, dict[str, str]]:
    from ..methods.plugins import registry
    from ..methods.plugins.probe import require_prompt_import
    from ..methods.plugins.spec import Spec
    from ..pmu import InputError

    titles = {"modes": "Methods", "inertia": "Inertia estimators", "sources": "Source locators"}
    sections: dict[str, dict[str, str]] = {title: {} for title in titles.values()}
    unavailable = {}
    for name in registry.names():
        try:
            require_prompt_import(Spec.parse(name))
            algorithm = registry.load(name)
        except InputError as error:
            unavailable[name] = str(error)
            continue
        summary = (inspect.getdoc(algorithm) or "").partition("\n\n")[0].replace("\n", " ")
        settings = ", ".join(
            f"{key}={setting.default}"
            for key, setting in registry.settings_of(type(algorithm)).items()
        )
        text = f"{summary}\n[{settings}]" if settings else summary
        if note := registry.name_note(Spec.parse(name)):
            text += f"\nNote: {name} {note}."
        sections[titles[registry.task_of(algorithm)]][name] = text
    return sections | {"Not available": unavailable}


def _section(title: str, entries: dict[str, str], margin: int) -> str:
    width = max(shutil.get_terminal_size().columns - margin, 40)
    lines = [title]
    for name, text in entries.items():
        wrapped = [line for part in text.splitlines() for line in textwrap.wrap(part, width)]
        lines.append(f"  {name}".ljust(margin) + ("\n" + " " * margin).join(wrapped))
    return "\n".join(lines)
