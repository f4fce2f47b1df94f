"""What an agent knows and does. Nothing here can see the topology or another agent.

The one exception is the paper's general gradient g(π̂, r), which gets a reading's `overview`.

Start with `agent.py`, which takes one reading to the next r:

    reading ─► estimator ─► objective ─► adjustments ─► domain ─► next r
                               │ gradient
                               └────────► judge, with its promise ─► vote

The parts are chosen once, before the run, and come to the agent in its `Brief`.

Arrays hold one entry per agent, and all arithmetic is element by element. So an agent behaves the
same alone in its actor as in a pack of a million.
"""
