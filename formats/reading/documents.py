"""Recognise the documents that cannot be read, by their content, and say what to do with them."""

import re
import zipfile

_SAVE, _COPY = "save it as .xlsx or CSV", "copy its table into an .xlsx or CSV file"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_BARE_XLS = (b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00")  # Excel 2 to 4
_IMAGE_SIGNATURES = {
    "PNG": rb"\x89PNG\r\n",
    "JPEG": rb"\xff\xd8\xff",
    "GIF": rb"GIF8[79]a.{6}\x00",
    "WebP": rb"RIFF.{4}WEBPVP8",
    "TIFF": rb"II\*\x00|MM\x00\*",
    "BMP": rb"BM.{4}\x00{4}",
    "HEIF": rb"\x00{3}.ftyp(heic|heix|mif1|avif)",
}
_BY_STREAM = {
    "EncryptedPackage": f"a password-protected Office file; remove the password, and {_SAVE}",
    "WordDocument": f"an old Word document (.doc); {_COPY}",
    "PowerPoint Document": f"an old PowerPoint presentation (.ppt); {_COPY}",
}
_BY_MEMBER = {
    "xl/workbook.bin": f"a binary Excel workbook (.xlsb); {_SAVE}",
    "word/document.xml": f"a Word document (.docx); {_COPY}",
    "ppt/presentation.xml": f"a PowerPoint presentation (.pptx); {_COPY}",
    "Index/Document.iwa": "a Numbers, Pages or Keynote document; export its table as .xlsx or CSV",
    "META-INF/container.xml": f"an e-book (.epub); {_COPY}",
    "[Content_Types].xml": f"an Office document, but no .xlsx workbook; {_COPY}",
}
_OPEN_DOCUMENT = b"application/vnd.oasis.opendocument."


def describe_binary(content: bytes) -> str | None:
    if content.startswith(b"%PDF-"):
        return f"a PDF document; {_COPY}"
    for kind, signature in _IMAGE_SIGNATURES.items():
        if re.match(signature, content, re.DOTALL):
            return f"a {kind} image; obop needs the table itself, as an .xlsx or CSV file"
    if not content.startswith((_COMPOUND_FILE, *_BARE_XLS)):
        return None
    found = (what for stream, what in _BY_STREAM.items() if stream.encode("utf-16-le") in content)
    return next(found, f"an old Excel workbook (.xls); {_SAVE}")


def is_spreadsheet(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist() or _media_type(archive).startswith(_OPEN_DOCUMENT + b"spreadsheet")


def describe_zipped(archive: zipfile.ZipFile) -> str | None:
    """None for a plain archive, or an .xlsx or .ods workbook."""
    if is_spreadsheet(archive):
        return None
    if _media_type(archive).startswith(_OPEN_DOCUMENT):
        return f"an OpenDocument text, presentation or drawing; {_COPY}"
    return next((what for member, what in _BY_MEMBER.items() if member in archive.namelist()), None)


def _media_type(archive: zipfile.ZipFile) -> bytes:
    if "mimetype" not in archive.namelist():
        return b""
    with archive.open("mimetype") as member:
        return member.read(100)
