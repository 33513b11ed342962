"""From a file's bytes to text, for every reader."""

import codecs
from dataclasses import dataclass
from pathlib import Path

from market.errors import InputError
from scenarios.readers.limits import MAX_FILE_BYTES

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Bytes that are not UTF-8, as `surrogateescape` leaves them, to their letters in Windows-1252.
_CODE_PAGE = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)
}


@dataclass(frozen=True)
class Text:
    """`assumed_code_page` says that the file is not Unicode, so that letters may be misread."""

    content: str
    assumed_code_page: bool

    @property
    def with_plain_line_ends(self) -> str:
        return self.content.replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > MAX_FILE_BYTES
            content = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if too_large or len(content) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_FILE_BYTES / 1e6:g} MB")
    return content


def read_text(path: Path) -> Text:
    content = read_bytes(path)
    encoding = _marked_encoding(content) or "utf-8"
    try:
        text = Text(content.decode(encoding), assumed_code_page=False)
    except UnicodeDecodeError as error:
        if not encoding.startswith("utf-8"):
            cause = f"not valid {error.encoding} text; save it as UTF-8"
            raise InputError(f"{path}, byte {error.start + 1}: {cause}") from None
        # Byte by byte, because a file that was edited twice can hold both encodings.
        mended = content.decode(encoding, errors="surrogateescape").translate(_CODE_PAGE)
        text = Text(mended, assumed_code_page=True)
    if (at := text.content.find("\0")) >= 0:
        line = text.content.count("\n", 0, at) + 1
        raise InputError(f"{path}, line {line}: a zero byte, so this is not a plain text file")
    # A second byte-order mark comes from saving twice, and Ctrl-Z ends files from DOS.
    return Text(text.content.lstrip("\ufeff").rstrip("\x1a"), text.assumed_code_page)


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte that goes with each digit or Latin letter.
    head = content[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return encoding
    return None


def is_in_header(word: str, path: Path) -> bool:
    """Whether an ASCII word is in the file's first lines, in any encoding and any case."""
    with path.open("rb") as file:
        return word.lower().encode() in file.read(4096).replace(b"\0", b"").lower()
