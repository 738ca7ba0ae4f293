"""Writes the three data files from the model in truth.kb."""

from pathlib import Path

import numpy as np
import pandas as pd

ROWS = 2000


def study(seed: int, columns: list[str], set_tsh: bool = False) -> pd.DataFrame:
    iodine, hidden, *noise = np.random.default_rng(seed).normal(size=(6, ROWS))
    feedback = 0 if set_tsh else -0.8
    # TSH = feedback * T4 + noise and T4 = 0.6 * TSH + 0.9 * iodine + noise, solved together.
    t4 = (0.6 * noise[0] + 0.9 * iodine + noise[1]) / (1 - 0.6 * feedback)
    tsh = feedback * t4 + noise[0]
    pulse = 0.9 * t4 + hidden + 0.6 * noise[2]
    weight = -hidden + 0.6 * noise[3]
    everything = {"iodine": iodine, "TSH": tsh, "T4": t4, "pulse": pulse, "weight": weight}
    return pd.DataFrame(everything)[columns].round(2)


if __name__ == "__main__":
    folder = Path(__file__).parent
    study(1, ["iodine", "T4", "pulse", "weight"]).to_csv(folder / "survey.csv", index=False)
    study(2, ["iodine", "TSH", "T4"]).to_csv(folder / "clinic.csv", index=False)
    study(3, ["TSH", "T4", "pulse", "weight"], set_tsh=True).to_csv(folder / "trial.csv", index=False)
