"""The shared clock: it announces each epoch, and hears only how many agents are settled.

`coordinator` decides when to tune, confirm and stop, with steps and periods from `schedules`.
"""
