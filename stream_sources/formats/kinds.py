"""The formats, under the names that users see."""

STATION_FILE = "station 5-minute file"
LIVE = "live 5-minute feed"
SERIES = "web time series"
READINGS_TABLE = "readings table"
CHP = "CHP incident file"
WEB_INCIDENTS = "web incident list"
INCIDENT_TABLE = "incident table"
METADATA = "station metadata"
WEB_STATIONS = "web station list"
STATION_TABLE = "station table"
COVERAGE_TABLE = "coverage table"
CONTEXT_TABLE = "context table"
CHANGES_TABLE = "changes table"

READINGS = frozenset((STATION_FILE, LIVE, SERIES, READINGS_TABLE))
INCIDENTS = frozenset((CHP, WEB_INCIDENTS, INCIDENT_TABLE, COVERAGE_TABLE))
STATIONS = frozenset((METADATA, WEB_STATIONS, STATION_TABLE))
# Those whose columns the config can name. The others are PeMS's own, in miles and mph.
PLAIN = frozenset(
    (READINGS_TABLE, INCIDENT_TABLE, STATION_TABLE, COVERAGE_TABLE, CONTEXT_TABLE, CHANGES_TABLE)
)
