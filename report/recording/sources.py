"""What `locate` found, as tables."""

from ...methods import Location, Oscillation
from .findings import TextTable

KEY = (
    "Energy flow is positive where a site feeds the oscillation; ± is one standard error.\n"
    "Clarity is the oscillation's power over the site's noise: 4 by chance, and most at a source."
)
_MOST_EXPLAINED, _MOST_HARMONICS = 4, 4


def explained(location: Location) -> list[Oscillation]:
    """Those worth a table of sites: the first, and any other that is forced or has a source."""
    first, others = location.oscillations[:1], location.oscillations[1:]
    worth = [*first, *(each for each in others if each.kind == "forced" or each.source)]
    return worth[:_MOST_EXPLAINED]


def oscillation_table(location: Location) -> TextTable:
    rows = []
    for each in location.oscillations:
        harmonics = [f"{frequency:.3f}" for frequency in each.harmonics_hz[:_MOST_HARMONICS]]
        harmonics += ["..."] * (len(each.harmonics_hz) > _MOST_HARMONICS)
        start, end = (f"{time:.0f}" for time in each.window or (0, 0))
        source, multiples = each.source or "-", ", ".join(harmonics) or "-"
        rows.append((f"{each.frequency_hz:.3f}", each.kind, source, start, end, multiples))
    header = ("Frequency [Hz]", "Kind", "Source", "From [s]", "To [s]", "Harmonics [Hz]")
    return TextTable(header, rows, (1, 2, 5))


def site_table(location: Location, oscillation: Oscillation, most: int) -> TextTable:
    """The likeliest sources first."""
    rows = [
        (
            site,
            f"{each.clarity:,.0f}",
            f"{each.energy_flow:z.3g} ± {each.energy_flow_std:.2g}",
            f"{each.p_swing:.3g}",
            f"{each.q_swing:.3g}",
        )
        for site, each in list(oscillation.sites.items())[:most]
    ]
    unit = location.power_unit
    active, reactive = (f" [{u}]" * bool(unit) for u in (unit, unit.replace("MW", "Mvar")))
    flow = f"Energy flow [{f'{unit} rad/s'.strip()}]"
    return TextTable(
        ("Site", "Clarity", flow, f"P swing{active}", f"Q swing{reactive}"), rows, (0,)
    )
