"""Text in any usual encoding, as UTF-8 with one kind of line end."""

import codecs
import re

from tasks.ingest.origin import Origin, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_SAMPLE_BYTES = 1 << 16


def as_utf8(content: bytes, origin: Origin) -> bytes:
    encoding = _stated_encoding(content, origin)
    if encoding or not content.isascii():
        content = _decode(content, encoding, origin).encode("utf-8", "replace")
    content = content.rstrip(b"\x00\x1a")  # padding, and the end-of-file mark of DOS
    if b"\x00" in content:
        raise origin.refusal(
            "it is not text, a workbook or parquet, or it is damaged: it holds zero bytes. "
            "Export it again as CSV or xlsx.",
            place=f"line {len(content[: content.index(0) + 1].splitlines())}",
        )
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content


def _stated_encoding(content: bytes, origin: Origin) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if origin.source.encoding:
        return origin.source.encoding
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(content: bytes, encoding: str | None, origin: Origin) -> str:
    try:
        # Incremental, so that a file cut inside a character loses only that character.
        decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
        return decoder.decode(content, final=not encoding and content[-2:-1].isascii())
    except UnicodeError as error:
        if encoding:
            raise origin.refusal(
                f"it is not valid {encoding} ({getattr(error, 'reason', error)}). Save it again "
                "as UTF-8, or correct encoding under [[sources]]."
            ) from error
    text = content.decode("utf-8", "surrogateescape")
    strays = len(_STRAY_BYTE.findall(text))
    if len(text) - len(text.encode("ascii", "ignore")) <= 2 * strays:
        return _decode_code_page(content, origin)
    message = (
        f"The file is UTF-8 but for {strays:,} bytes, which were read as cp1252. If names look "
        "wrong, export it again as UTF-8."
    )
    origin.note("encoding", message, "warning")
    return _STRAY_BYTE.sub(
        lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text
    )


def _decode_code_page(content: bytes, origin: Origin) -> str:
    """Code pages agree on digits, dates and ratings, so a wrong guess can only misspell a name."""
    first = re.search(rb"[\x80-\xff]", content)
    start = content.rfind(b"\n", 0, first.start() if first else 0) + 1
    sample = content[start : start + _SAMPLE_BYTES]
    encoding = "cp1252"
    if 2 * sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample))) > sum(b > 127 for b in sample):
        from charset_normalizer import from_bytes  # whole words outside ASCII: not Western text

        lines = b"\n".join(line for line in sample.split(b"\n") if not line.isascii())
        guess = from_bytes(lines, cp_isolation=_OTHER_SCRIPTS).best()
        encoding = guess.encoding if guess else encoding
    line = content.count(b"\n", 0, start) + 1
    example = sample.splitlines()[0].decode(encoding, "replace")
    origin.note(
        "encoding",
        f"The file is not UTF-8 and was read as {encoding}, so line {line} is {quoted(example)}.",
        "warning",
        setting=f'encoding = "{encoding}"',
    )
    return content.decode(encoding, "replace")
