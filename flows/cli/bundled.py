"""Where the bundled tables are: inside the package once installed, beside it in a checkout."""

from pathlib import Path

import migratrix

_PACKAGE = Path(migratrix.__file__).parent

DATA = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"
