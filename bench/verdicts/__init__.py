"""From scores to averages, ranks and regressions."""
