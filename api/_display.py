"""How a result shows in a notebook."""


class ShownAsTable:
    """A result that Jupyter shows as a table. `report.notebook` holds the table of each kind."""

    def _repr_html_(self) -> str:
        from .report.notebook import as_html

        return as_html(self)
