"""Running trials, in parallel and resumably."""
