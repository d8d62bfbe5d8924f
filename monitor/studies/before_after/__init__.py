"""Before and after: the incidents after a change to a road, over those expected without it.

`record` gathers each day's travel and incidents, `pieces` cuts the roads around a change, `factors` has the
mathematics, and `evaluation` runs it all. Only `evaluate` asks for this study, so it is not in the list.
docs/evaluate.md has the method.
"""
