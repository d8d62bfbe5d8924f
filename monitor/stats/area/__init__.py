"""The area study: every event of many places, each against the same place and time on like days.

`conditions` says what is asked of the traffic, `block` holds ten like days, `factors` scores one, `ratios`
estimates the effect, and `study` keeps the evidence. docs/area.md gives the method. Nothing here is public.
"""
