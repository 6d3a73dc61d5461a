"""The one formulation. Each market is a choice of these constraint families over a horizon.

MW are in each resource's own direction, so an export's upward reserve lowers its MW. Arrays are [resource, interval]
unless they say otherwise.
"""
