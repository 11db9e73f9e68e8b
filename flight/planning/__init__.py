"""All that looks ahead. Start at `planner.py`, which is a function from a request to a plan.

`look_ahead.py` makes the requests and `law.py` follows the plans. Only those two run in the tick.
"""
