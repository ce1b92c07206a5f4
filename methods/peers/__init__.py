"""Other libraries as benchmark entrants, through the plug-in contract.

Each gets the decimation, channel reduction, choice of order and screening of the built-in
methods. A module imports its library, so it loads only with the `peers` extra.
"""
