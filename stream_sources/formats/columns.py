"""Which columns of a plain table hold its other fields and its variables, and in which units.

The config's name for a field comes first, and then our own. Another usual name counts only where just one
column has one.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from stream_sources.formats.header import Header, heading, variable_name
from stream_sources.names import incident_code, plain
from stream_sources.options import ReadOptions
from stream_sources.records import KM_PER_MILE, PEMS_VARIABLES, Unreadable
from stream_sources.tables.row_times import TIME_ROLES

_OWN = {
    "station": ("station", "station id"),
    "lane": ("lane",),
    "vehicle_class": ("vehicle class",),
    "observed": ("observed", "percent observed", "pct observed", "percentobs"),
    "link": ("link",),
    "freeway": ("freeway", "fwy", "freeway number"),
    "direction": ("direction", "dir", "freeway direction"),
    "postmile": ("postmile", "abs pm"),
    "kind": ("kind",),
    "id": ("id", "incident id", "incidentid"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "lng", "long"),
}
ROLES = (*TIME_ROLES, "half_day", "timezone", *_OWN)
_MEAN = r"(?:(?:avg|average|mean) ?)?"
_USUAL = {
    "station": r"(?:station|detector|sensor|site|vds) ?(?:id|no|number)?|detid",
    "lane": r"lane ?(?:id|no|nr|num|number|index)",
    "vehicle_class": r"(?:veh|vehicle|length) ?(?:class|type|category)(?: id| code)?",
    "link": r"link ?(?:id|name)",
    "freeway": r"(?:route|road|roadway|highway|hwy)(?: name| number)?",
    "direction": r"direction of travel|travel direction",
    "postmile": r"(?:post ?mile|mile ?post|mile ?marker|reference post|ref post)(?: km| mi| miles)?|mp",
    "kind": r"(?:(?:incident|event) ?)?(?:type|category)",
    "flow": r"(?:total |traffic |vehicle |hourly )?(?:flow|volume|vol|count)s?(?: rate)?"
    r"(?: (?:vph|(?:veh|vehs|vehicles|v)?(?: ?per)? ?(?:h|hr|hour|\d+ ?min(?:utes|s)?)?))?",
    "speed": _MEAN + r"speeds?(?: (?:in )?(?:mph|mi h|km ?hr?|km?ph|km per h(?:our)?|m s))?",
    "occupancy": _MEAN + r"(?:occupancy|occ)(?: pct| percent)?",
}
# Names for a wider thing, which count only where no column has a usual one.
_WIDER = {"station": r"zone ?(?:id|no|number)"}
_POSTMILE, _UNIT = r"(?:post ?mile|mile ?post|mile|mp|pm|km)", r"(?: (?:km|mi|miles))?"
_OF_CHANGES = {
    "name": r"name|(?:change|project)(?: name)?",
    "low": rf"(?:{_POSTMILE} ?(?:from|start|begin)|(?:from|start|begin) ?{_POSTMILE}){_UNIT}",
    "high": rf"(?:{_POSTMILE} ?(?:to|end)|(?:to|end) ?{_POSTMILE}){_UNIT}",
    "time": r"date",
    "to": r"until|until date|date until|end date",
}
_SPEEDS = {"km/h": r"km ?hr?|km?ph|km per h(?:our)?", "mph": r"mph|mi h|miles per hour", "m/s": r"m s"}
_KMH = {"km/h": 1.0, "mph": KM_PER_MILE, "m/s": 3.6}


def roles_of(header: Header, taken: Collection[int], options: ReadOptions) -> dict[str, int]:
    """The fields other than times and variables. `taken` are the columns of the times."""
    wanted = {role: names for role, names in _OWN.items() if role not in options.tested}
    roles = _find(header, wanted, taken, options)
    if "station" in roles and {plain(cell) for cell in header.sample(roles["station"])} in _YES_OR_NO:
        del roles["station"]
    if "kind" not in roles and options.columns.get("kind") != () and "description" in header.names:
        # Other descriptions are free text.
        cells = header.sample(at := header.names.index("description"))
        if 2 * sum(len(incident_code(cell)) < len(cell) - 1 for cell in cells) > len(cells):
            roles["kind"] = at
    return roles


_YES_OR_NO = ({"true"}, {"false"}, {"true", "false"})


def has_wider_name(header: Header, roles: Mapping[str, int], options: ReadOptions) -> bool:
    """Whether the station's column was taken only for want of a better one."""
    name = header.names[roles["station"]] if "station" in roles else ""
    return bool(re.fullmatch(_WIDER["station"], name)) and name not in map(
        heading, options.columns.get("station", ())
    )


def variables_of(header: Header, taken: Collection[int], options: ReadOptions) -> dict[str, int]:
    """Traffic's variables and those that the config knows of, whether they are wanted or not."""
    names = {
        *PEMS_VARIABLES,
        *options.tested,
        *(options.variables or ()),
        *(options.columns.keys() - set(ROLES)),
    }
    return _find(header, {name: (heading(name),) for name in sorted(names)}, taken, options)


def change_columns(header: Header) -> dict[str, int]:
    """Of a changes table. Empty unless it has a name, two postmiles and a date."""
    fits = {
        role: [at for at, name in enumerate(header.names) if re.fullmatch(pattern, name)]
        for role, pattern in _OF_CHANGES.items()
    }
    if not all(found for role, found in fits.items() if role != "to"):
        return {}
    for first, second, *_ in (found for found in fits.values() if found[1:]):
        both = f'"{header.cells[first]}" and "{header.cells[second]}"'
        raise Unreadable("ambiguous_file", f"line {header.line}: {both} name one column; rename one of them")
    return {role: found[0] for role, found in fits.items() if found}


def other_numbers(header: Header, taken: Collection[int]) -> dict[str, int]:
    return {variable_name(header.cells[at]): at for at in header.spare(taken) if header.is_numeric(at)}


def _find(
    header: Header, own: Mapping[str, tuple[str, ...]], taken: Collection[int], options: ReadOptions
) -> dict[str, int]:
    on = {role: names for role, names in own.items() if options.columns.get(role) != ()}
    found = header.find(
        {role: (*map(heading, options.columns.get(role, ())), *names) for role, names in on.items()}
    )
    claimed = {
        *map(heading, options.tested),
        *(heading(name) for names in options.columns.values() for name in names),
    }
    spare = [at for at in header.spare([*taken, *found.values()]) if header.names[at] not in claimed]
    for role in on.keys() & _USUAL.keys() - found.keys():
        fits = [at for at in spare if re.fullmatch(_USUAL[role], header.names[at])]
        if role in _WIDER and not fits:
            fits = [at for at in spare if re.fullmatch(_WIDER[role], header.names[at])]
        if len(fits) == 1 and (role not in PEMS_VARIABLES or header.is_numeric(fits[0])):
            found[role] = fits[0]
    return {role: found[role] for role in on if role in found}


@dataclass
class Units:
    """What a table's numbers are in, and the factors that give ours."""

    given: dict[str, str] = field(default_factory=dict)
    scales: dict[str, float] = field(default_factory=dict)
    # The time that a flow is given for, where that is not its row's period.
    flow_seconds: int | None = None


def unit_in(cell: str) -> tuple[str, str] | None:
    """The field and the unit, where the cell holds a unit and nothing else."""
    units = {("speed", unit): spelled for unit, spelled in _SPEEDS.items()}
    units |= {
        ("flow", "per hour"): r"vph|veh\w* (?:per )?h(?:r|our)?",
        ("postmile", "km"): r"km|kilomet(?:er|re)s?",
    }
    units |= {("postmile", "miles"): r"miles?"}
    return next((unit for unit, spelled in units.items() if re.fullmatch(spelled, heading(cell))), None)


def units_of(labels: Mapping[str, str], options: ReadOptions) -> Units:
    """`labels` has each field's heading, or the name that stands for it. It outranks the config."""
    units = Units()
    for role, label in labels.items():
        words = heading(label)
        if role == "speed":
            named = (unit for unit, spelled in _SPEEDS.items() if re.search(rf"\b(?:{spelled})\b", words))
            if unit := next(named, options.speed_unit):
                units.given[role] = unit
                units.scales[role] = _KMH[unit] / _KMH["km/h" if options.metric else "mph"]
        elif role == "flow":
            # In a file's name, "15min" is the step and says nothing of the unit.
            if minutes := re.search(r"(?:veh\w*|per) ([1-9]\d?) ?min", words):
                units.given[role], units.flow_seconds = f"per {minutes[1]} minutes", int(minutes[1]) * 60
            elif options.flow_per_hour or re.search(r"\b(?:vph|hourly|vehh)\b|\w (?:h|hr|hour)\b", words):
                units.given[role], units.flow_seconds = "per hour", 3600
        elif role == "occupancy":
            percent = re.search(r"%|\bpct\b|percent", f"{label} {words}")
            if unit := "percent" if percent else options.occupancy_unit:
                units.given[role], units.scales[role] = unit, 0.01 if unit == "percent" else 1
        elif role == "postmile" and re.search(r"^abs pm$| (?:mi|miles)$", words):
            units.given[role], units.scales[role] = "miles", KM_PER_MILE if options.metric else 1
    units.scales = {role: scale for role, scale in units.scales.items() if scale != 1}
    return units
