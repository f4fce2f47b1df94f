"""What an agent knows and does. Nothing here can see the topology or another agent.

There is an agent for each link or class. It lives in a Ray actor (`actor`), hears the epoch and its
own occupancy (`agent`), moves its own r by the paper's equation (`rule`), and votes on whether it
is close enough (`judge`).

Arrays hold one entry per agent, and all arithmetic is element by element. So an agent behaves the
same alone in its actor as in a pack of a million.
"""
