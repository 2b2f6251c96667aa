"""Synthetic machines and parts that do not follow probecast's models, to test those models against.

Only the modules whose names end in `_trials`, and `outcomes`, import probecast. The others share no code
with it. Lengths are in mm and angles in radians.
"""
