"""Correcting consensus qualities by the reads at hand, with no reference.

Real reads share more errors than any model of independent reads expects. That is evidence counted
twice, and the cure is to take the odds to a power below 1. The strands' length shows which: it is
the one fact that is known of every strand, and that its reads can be asked about.
"""

import numpy as np

from mgctools.core.bases import Array
from mgctools.core.drafts import Drafts
from mgctools.reads.consensus.lengths import CHANGES, length_chances
from mgctools.reads.consensus.model import ErrorModel
from mgctools.reads.consensus.polish import Lengths, nearest_lengths, polish
from mgctools.reads.groups import Groups

_SAMPLE_GROUPS, _READS_PER_GROUP = 400, 3
"""So few reads leave a length open, and so many groups fix the power to within about 0.03."""
_POWERS = np.linspace(0.7, 1, 7)
"""Below these, what is at fault is no longer the independence of the reads."""
_USUAL_POWER = {True: 0.75, False: 1.0}
"""Without a length to go by. Where errors depend on the context, they recur between reads."""
_POWER_SPREAD = 0.15
"""How far from the usual power a run may be, which decides where the lengths say little."""
_OTHER_LENGTH = 0.003
"""The chance that a molecule really has another length, or a long gap hides it."""


def fit_power(groups: Groups, model: ErrorModel, length: Lengths) -> float:
    """The power of the odds at which small groups best foretell their strands' length."""
    usual, joint = _USUAL_POWER[model.contextual], np.flatnonzero(groups.sizes > 1)
    if not len(joint) or not np.any(length):
        return usual
    sample = groups.take(joint[:: -(-len(joint) // _SAMPLE_GROUPS)], _READS_PER_GROUP)
    drafts = polish(sample, model)
    right = (nearest_lengths(drafts.lengths, length) - drafts.lengths)[:, None] == CHANGES
    scores = -0.5 * ((_POWERS - usual) / _POWER_SPREAD) ** 2
    for i, power in enumerate(_POWERS):
        chances = length_chances(tempered(drafts, np.full(sample.size, power)))
        scores[i] += np.log(chances[right] + _OTHER_LENGTH).sum()
    return float(_POWERS[scores.argmax()])


def tempered(drafts: Drafts, powers: Array) -> Drafts:
    """The drafts with their odds taken to a power each."""
    if (powers == 1).all():
        return drafts
    inside = np.arange(drafts.odds.shape[1]) <= drafts.lengths[:, None]
    odds = np.where(inside[:, :, None], drafts.odds, np.float32(1))
    return drafts._replace(odds=odds ** powers.astype(np.float32)[:, None, None])
