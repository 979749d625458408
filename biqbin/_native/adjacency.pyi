from biqbin._native.instance import Instance

class Adjacency:
    n: int
    arc_count: int
    hub: int

def adjacency_of(instance: Instance) -> Adjacency: ...
