"""What an agent knows and does. Nothing here can see the topology or another agent.

The paper's update is in `rule`. Arrays hold one entry per agent, and all arithmetic is element by
element, so an agent behaves the same alone as in a pack of a million.
"""
