from .active_set import ActiveSet

class BandPivot(ActiveSet):
    def __init__(self, n: int, bandwidths: int) -> None: ...
