"""Labels of pandas input. Entries are matched by position, so labels that disagree are refused."""

from __future__ import annotations

import sys
from typing import Any, NamedTuple


class Labels(NamedTuple):
    rows: Any
    columns: Any

    def check(self, *, in_batch: bool = False, **vectors: Any) -> None:
        """q goes with the rows of M, and x and its bounds with the columns."""
        for name, vector in vectors.items():
            own = self.rows if name == "q" else self.columns
            given = _labels_along(vector, in_batch)
            if given is not None and not given.equals(own) and set(given) == set(own):
                axis = "index" if name == "q" else "columns"
                raise ValueError(
                    f"{name} has the labels of M in another order, but entries are matched by "
                    f"position. Reindex {name} by M.{axis} first"
                )


def labels_of(M: Any) -> Labels | None:
    pandas = sys.modules.get("pandas")  # whoever has a DataFrame has imported it
    return Labels(M.index, M.columns) if pandas and isinstance(M, pandas.DataFrame) else None


def _labels_along(vector: Any, in_batch: bool) -> Any:
    pandas = sys.modules["pandas"]
    if isinstance(vector, pandas.DataFrame):
        return vector.columns if in_batch or len(vector) == 1 else vector.index
    return vector.index if isinstance(vector, pandas.Series) else None
