from biqbin._engines.dense.certificate import Certificate
from biqbin._engines.dense.lowrank import LowRank

class WarmRounds:
    should_branch: bool
    has_stalled: bool
    def __init__(self, model: LowRank, certificate: Certificate) -> None: ...
    def take_turn(self, goal: float) -> float: ...
