"""The limits at which rules fire, and at which the dashboards change colour.

PeMS publishes a day's file the next morning. Just before it comes, a healthy feed is about 32 hours old,
the newest closed day ended 42 hours ago, and one day may be pending. Each limit leaves room above that.
"""

STALE_FEED_HOURS = 48
NO_DAY_HOURS = 72
MOST_PENDING_DAYS = 2
LEAST_COVERAGE = 0.8
LEAST_OBSERVED = 0.5
# Two mornings' files can fall within 24 hours, so twice the usual count is no rise.
SKIP_RISE = 3
SKIP_ALLOWANCE = 100

HARMLESS_SKIPS = "temporary_file|private_notes"
FILE_SKIPS = "(empty|damaged|unreadable|unknown|unusable|ambiguous)_file|too_large"
