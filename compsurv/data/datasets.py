"""The bundled samples."""

from importlib.resources import files

import pandas as pd

SOURCES = {
    "aarset": "Aarset (1987): lifetimes of 50 devices",
    "aluminium": "Birnbaum and Saunders (1969): 101 6061-T6 coupons at 31,000 psi, in 1000 cycles",
    "glass_fibres": "Smith and Naylor (1987): strengths of 63 glass fibres of 1.5 cm",
    "windshield": "Murthy, Xie and Jiang (2004): failure times of 84 windshields, in 1000 h",
}


def load_dataset(name: str) -> pd.DataFrame:
    """Load a bundled sample of complete lifetimes.

    Parameters
    ----------
    name
        ``"aarset"``, ``"aluminium"``, ``"glass_fibres"`` or ``"windshield"``.

    Returns
    -------
    DataFrame
        The column ``time``. The citation is in ``attrs["source"]``.

    Examples
    --------
    >>> len(load_dataset("glass_fibres"))
    63
    """
    if name not in SOURCES:
        raise ValueError(f"There is no bundled data set {name!r}. Choose from {', '.join(SOURCES)}.")
    with (files("compsurv.data") / "samples" / f"{name}.csv").open() as file:
        frame = pd.read_csv(file, dtype={"time": float})
    frame.attrs["source"] = SOURCES[name]
    return frame
