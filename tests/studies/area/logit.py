"""An area's rate ratio by a conditional logit, ours and that of statsmodels."""

import numpy as np

from monitor.studies.area.ratios import Sample, ratio_of


def ratio_without_levels(area, condition):
    """With the sample that it is of."""
    sample = Sample.of(area.blocks, condition)
    return ratio_of([sample], levels=False, clustered=False), sample


def conditional_logit(sample, levels):
    """statsmodels' estimate of the log ratio, and its standard error."""
    from statsmodels.discrete.conditional_models import ConditionalLogit

    group = np.searchsorted(sample.starts, np.arange(len(sample.own)), "right") - 1
    present = {(one, day) for one, day in zip(group, sample.own, strict=True)}
    cells = [(c, d) for c, d in np.argwhere(sample.exposure > 0) if not levels or (group[c], d) in present]
    columns = [[sample.holds[c, d] for c, d in cells]]
    for one, day in sorted(present) if levels else ():
        if day != min(d for g, d in present if g == one):
            columns.append([(group[c], d) == (one, day) for c, d in cells])
    cases = np.array([sample.own[c] == d for c, d in cells], int)
    fit = ConditionalLogit(cases, np.array(columns, float).T, groups=np.array([c for c, _ in cells])).fit(
        method="newton", disp=0
    )
    return fit.params[0], fit.bse[0]
