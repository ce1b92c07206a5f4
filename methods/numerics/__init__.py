"""The signal processing and linear algebra that the methods share."""
