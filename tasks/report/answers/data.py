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
    drawn = files.sorted_by(-files["rows_faulty"], -files["rows_read"]).head(_FILES_DRAWN)
    bars = {
        file: [
            ("kept", kept, "ok"),
            ("repeated or of no use", read - kept - faulty, "info"),
            ("faulty", faulty, "warning"),
        ]
        for file, read, kept, faulty in drawn.records(
            "file", "rows_read", "rows_kept", "rows_faulty"
        )
    }
    return Answer(text, [Shares("What became of each file's rows", bars)] * bool(bars))
