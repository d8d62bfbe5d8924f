"""From stations and incidents to the days of a link, and the rules by which those close."""
