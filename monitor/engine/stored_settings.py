"""What a change of `units` or `timezone` means for the rows that a store holds already."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import replace

from monitor.config import Config
from monitor.store import Store
from monitor.store.origins import path_of
from stream_sources.folder.positions import file_states, settings_of
from stream_sources.records import Note

log = logging.getLogger(__name__)

_NAMED = 5


def adopt(config: Config, store: Store) -> list[Note]:
    """Call it before anything is stored under this config."""
    if not store.durable:
        return []
    with store.transaction():
        return list(_adopted(config, store))


def _adopted(config: Config, store: Store) -> Iterator[Note]:
    units, zone = config.units, config.read_options().timezone.key
    old_units = store.swap_setting("units", units) or _units_of_an_older_format(config, store)
    old_zone = store.swap_setting("timezone", zone) or zone
    if not (store.days("readings") or store.days("incidents") or store.metadata()):
        return
    again = "Files still in a followed folder are read again"
    if old_units != units:
        change = f'`units` has changed from "{old_units}" to "{units}"'
        log.info("%s, so the stored speeds and postmiles of files that gave their unit are converted", change)
        if paths := sorted(set(map(path_of, store.convert(units == "metric")))):
            named = ", ".join(paths[:_NAMED]) + f" and {len(paths) - _NAMED:,} more" * (len(paths) > _NAMED)
            now = "km/h and km" if units == "metric" else "mph and miles"
            cause = f"it does not know the unit of the speeds or postmiles of {named}"
            fix = f"if the others were not in {now}, set `units` back, or `precursor forget` them"
            yield Note("the store", f"{change}, and {cause}, whose numbers stand. {again}; {fix}", doubt=True)
    if old_zone != zone:
        cause = (
            f"`timezone` has changed from {old_zone} to {zone}, and stored times stay as they were converted"
        )
        fix = "if others had times with a zone, load them again with `replay --state`"
        yield Note("the store", f"{cause}. {again}; {fix}")


def _units_of_an_older_format(config: Config, store: Store) -> str:
    """Its files' positions have a digest of the settings that they were read under."""
    options, digests = config.read_options(), {at.settings for at in file_states(store.positions()).values()}
    if (
        settings_of(options) in digests
        or settings_of(replace(options, metric=not options.metric)) not in digests
    ):
        return config.units
    return "us" if options.metric else "metric"
