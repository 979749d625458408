"""The one driver of compiled subtrees, for engines whose nodes are too cheap for the queue.

`depth_first.pyx` has the pausable search and the random dives. `engine.py` has the policy: how long
a subtree may take, and when the size of the whole tree is estimated.
"""
