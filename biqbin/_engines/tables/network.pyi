from biqbin._native.instance import Instance
from biqbin._structure.groups import Grouping

class Network:
    variables: int
    count: int
    choices: int
    entries: int
    shift: int
    def __init__(self, instance: Instance, grouping: Grouping) -> None: ...

def table_entries(instance: Instance, grouping: Grouping) -> int: ...
