"""Everything that calls ANDES. Importing this package imports it."""
