"""Which segment a file of default rates or a cycle series belongs to."""

from collections.abc import Collection
from pathlib import PurePath

import pandas as pd

from tasks.stage import StageInputs, StageOutput


def by_owner(
    kind: str, inputs: StageInputs, output: StageOutput, segments: Collection[str]
) -> dict[str, pd.DataFrame]:
    """The input's rows by segment: the one that [[sources]] names, else the only supplied matrix.

    A file that belongs to none of ``segments`` gets a warning; a cycle of default rates alone
    needs no matrix, and becomes a segment by itself. The stage declares ``matrices``.
    """
    matrices = list(inputs["matrices"]["segment"].unique())
    named = set(inputs[kind]["segment"])
    owned = {}
    for stated, rows in inputs[kind].groupby("segment"):
        segment = stated or (matrices[0] if len(matrices) == 1 else "")
        if not segment:
            reason = f"it names no segment, and there are {len(matrices)} supplied matrices, not 1"
        elif segment not in segments:
            reason = f'there is no matrix to go with it in the segment "{segment}"'
        elif not stated and segment in named:
            reason = f"another file is named for {segment}"
        else:
            owned[segment] = rows
            continue
        choices = ", ".join(f'"{name}"' for name in sorted(segments)[:6])
        cure = (
            f"Under [[sources]], give it a segment such as {choices}."
            if choices
            else "Add a matrix to inbox/matrices, or a history to inbox/ratings."
        )
        files = rows["source_file"].unique()
        if "defaults_only" in rows and rows["defaults_only"].all():
            alone = stated or f"cycle={PurePath(files[0]).stem}"
            owned[alone] = rows
            message = f"{files[0]} gives a cycle, but moves no PD: {reason}. {cure}"
            output.note(alone, f"{kind}.no_segment", "warning" if segments else "info", message)
            continue
        for file in files:
            message = f"{file} was not used: {reason}. {cure}"
            output.note(file, f"{kind}.no_segment", "warning", message)
    return owned
