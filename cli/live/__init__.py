"""The commands for live streams: `record`, `replay`, and `track` on a URL."""
