"""The likelihood of a free response, and the tests that rest on it."""
