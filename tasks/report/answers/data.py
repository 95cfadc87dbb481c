"""What data went in?"""

from tasks.report.blocks import Answer, Shares
from tasks.report.published import Published

_FILES_DRAWN = 12


def answer(run: Published) -> Answer:
    files = run.rows("input_files")
    read, aside, faulty = (files[f"rows_{name}"].sum() for name in ("read", "set_aside", "faulty"))
    text = f"This date draws on {len(files):,} file{'s' * (len(files) != 1)}, with {read:,} rows. "
    text += (
        f"Of those, {aside:,} {'was' if aside == 1 else 'were'} set aside, {faulty:,} as faulty."
        if aside
        else "None was set aside."
    )
    bars = {
        file.file: [
            ("kept", file.rows_kept, "ok"),
            ("repeated or of no use", file.rows_read - file.rows_kept - file.rows_faulty, "info"),
            ("faulty", file.rows_faulty, "warning"),
        ]
        for file in files.nlargest(_FILES_DRAWN, ["rows_faulty", "rows_read"]).itertuples()
    }
    return Answer(text, [Shares("What became of each file's rows", bars)] * bool(bars))
