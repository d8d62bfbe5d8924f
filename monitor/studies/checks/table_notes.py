"""The warnings that follow from how the tables were read, and how that fits the config."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from monitor.config import Config
from monitor.config.suggestions import did_you_mean
from monitor.engine.input_counts import ReadAlike
from stream_sources.formats import kinds
from stream_sources.formats.header import heading
from stream_sources.names import BOTH
from stream_sources.records import Note


def table_notes(config: Config, tables: Collection[ReadAlike], all_seen: bool = True) -> dict[str, Note]:
    """Where the tables, as they were read, lack what the config counts on."""
    notes = _absent_columns(config, tables) if all_seen else {}
    notes |= _simulated_among_real(config, tables)
    one_way = any(link.direction not in ("", BOTH) for link in config.links)
    for table in tables:
        fields = dict(table.decision.columns)
        place = _files([table])
        others = ", ".join(f'"{name}"' for name in table.decision.unused[:20])
        fix = "name it under [tables.columns]" + f" (not used are {others})" * bool(others)
        if table.decision.kind != kinds.INCIDENT_TABLE:
            continue
        if config.incidents is not None and "kind" not in fields:
            text = "has no kind column while `incidents` selects kinds, so none of its rows counts"
            notes[f"kinds {table.place}"] = Note(place, f"{text}; {fix}")
        if one_way and not fields.keys() & {"direction", "link"}:
            text = 'has no direction column, so its rows count only for links with direction = "both"'
            notes[f"directions {table.place}"] = Note(place, f"{text}; set that, or {fix}")
    return notes


def _files(tables: Sequence[ReadAlike]) -> str:
    others = sum(table.count for table in tables) - 1
    return tables[0].place + f" and {others:,} more" * bool(others)


def _simulated_among_real(config: Config, tables: Collection[ReadAlike]) -> dict[str, Note]:
    """A simulated incident file claims its days for every road, so even other links' results may move."""
    made_up = [table for table in tables if table.decision.simulated]
    # A config that calls its data simulated answers for the tables that carry no mark.
    others = [
        table
        for table in tables
        if not table.decision.simulated
        and not (config.called_simulated and table.decision.kind in kinds.PLAIN)
    ]
    if not made_up or not others:
        return {}
    text = f"simulated data is mixed with files that seem to be real ({_files(others)})"
    return {"mixed": Note(_files(made_up), f"{text}, so trust no result; keep them in separate folders")}


def _absent_columns(config: Config, tables: Collection[ReadAlike]) -> dict[str, Note]:
    plain = [table for table in tables if table.decision.kind in kinds.PLAIN]
    headings = {
        name for table in plain for name in (*dict(table.decision.columns).values(), *table.decision.unused)
    }
    known = set(map(heading, headings))
    notes = {}
    for role, names in config.tables.columns.items() if plain else ():
        for name in names:
            if heading(name) not in known:
                text = f'{role} = "{name}" names a column that no table that was read has'
                if near := did_you_mean(name, headings):
                    text += f" ({near})"
                for table in [table for table in plain if role in dict(table.decision.columns)][:2]:
                    text += (
                        f'; {table.place} was read with "{dict(table.decision.columns)[role]}" as its {role}'
                    )
                notes[f"absent {role} {name}"] = Note("[tables.columns]", text)
    return notes
