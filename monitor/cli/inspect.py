"""`precursor inspect`."""

from json import dumps

from monitor.cli.arguments import ConfigFile, Dates, Json, Paths, Units, Zone
from monitor.errors import PrecursorError


def inspect(
    paths: Paths,
    config: ConfigFile = None,
    json: Json = False,
    date_order: Dates = None,
    units: Units = None,
    timezone: Zone = None,
) -> None:
    """Say what each file is and covers, and what would be skipped."""
    from monitor.config import load_config
    from monitor.studies.checks import inspection

    loaded = load_config(
        config, needs_links=False, flags={"date-order": date_order, "units": units, "timezone": timezone}
    )
    found = inspection.inspect(paths, loaded, config)
    if json:
        print(dumps(found, indent=2))
    else:
        inspection.print_inspection(found, loaded)
    if not found["files"]:
        raise PrecursorError("none of these files can be used")
