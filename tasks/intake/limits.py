"""The most that a submission may hold. Each is far below a case's own, since the sender is not the operator."""

FILE_BYTES = 64 * 2**20
NAME_BYTES = 200
UNZIPPED_BYTES = 256 * 2**20
ROWS = 1_000_000
MW = 1e6
CURVE_STEPS = 100
"""Every resource's curves are padded to the longest, so one long curve would slow the whole market."""
TIMES_CAPACITY = {"forecasts": 2, "meters": 10}
"""No market holds these to a resource's range, and they reach its rivals, through requirements and neutrality."""
LISTED_FAULTS = 10_000

QUEUED_FILES = 200
QUEUED_BYTES = 256 * 2**20
"""One coordinator's files beyond these wait to be received, so that it cannot keep the others' from being judged."""
