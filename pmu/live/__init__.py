"""IEEE C37.118.2 streams: receiving, recording and serving them.

From the wire upward: `frames`, `configuration` and `layout` are the format; `session` is the
client's side of the dialogue and `link` its socket; `lane` orders one stream, and `receiver` aligns
several. `capture` saves what arrives, and `intake` and `cleaner` prepare it for the mode meter.
`programme` and `server` play a recording.
"""
