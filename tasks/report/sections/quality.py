"""What became of the input rows."""

from tasks.report.blocks import Block, Columns, Section, data_table
from tasks.report.published import Published


def section(run: Published) -> Section | None:
    if not run.has("input_files"):
        return None
    files: Columns = {
        "file": "File",
        "layout": "Read as",
        "rows_read": ("Rows read", ","),
        "rows_kept": ("Kept", ","),
        "rows_merged": ("Merged", ","),
        "rows_set_aside": ("Set aside", ","),
    }
    blocks: list[Block] = [data_table("Files", run.rows("input_files"), files)]
    if run.has("quarantine_reasons"):
        reasons: Columns = {
            "file": "File",
            "reason": "Reason",
            "rows": ("Rows", ","),
            "first_line": ("First at line", "d"),
            "example": "What was wrong there",
        }
        blocks.append(data_table("Set aside", run.rows("quarantine_reasons"), reasons))
    if notes := run.rows("diagnostics", stage="ingest"):
        columns: Columns = {"segment": "File", "status": "Status", "message": "Note"}
        blocks.append(data_table("What was inferred from the files", notes, columns, folded=True))
    return Section(
        "Data quality",
        "Every row read is kept, merged with its duplicate, or set aside with a reason. "
        "The counts cover whole files, rows after the as-of date included.",
        blocks,
    )
