"""What data went in?"""

from tasks.report.blocks import Answer, Shares
from tasks.report.published import Published
from tasks.report.words import counted, was

_FILES_DRAWN = 12


def answer(run: Published) -> Answer:
    files = run.rows("input_files")
    read, aside, faulty = (files[f"rows_{name}"].sum() for name in ("read", "set_aside", "faulty"))
    text = f"This date draws on {counted(len(files), 'file')}, with {counted(read, 'row')}. "
    if faulty:
        text += f"Of those, {faulty:,} {was(faulty)} faulty and set aside"
        text += f", with {aside - faulty:,} more of no use." if aside > faulty else "."
    else:
        text += "None was faulty" + (f", and {aside:,} {was(aside)} of no use." if aside else ".")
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
