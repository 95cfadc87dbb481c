"""How each part of the report opens: its answer in a sentence or two, and one chart."""
