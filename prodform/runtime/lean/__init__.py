"""Programs that the private Ray runs in place of its own, because those take long to start.

Each is run as a file, and imports nothing of prodform. Like `ray_internals.py` they rest on Ray's
private parts, so check them against each new release of Ray.
"""
