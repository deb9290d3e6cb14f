"""A document that cannot be read is called by its name, whatever the file's."""

import io
import zipfile

import pytest

import obop

OPEN_DOCUMENT, COMPOUND = "application/vnd.oasis.opendocument.", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(504)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


DOCUMENTS = {
    "OpenDocument text": zipped({"mimetype": OPEN_DOCUMENT + "text", "content.xml": ""}),
    "(.xlsb); save it as": zipped({"[Content_Types].xml": "", "xl/workbook.bin": ""}),
    "(.docx); copy its table": zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
    "Numbers": zipped({"Index/Document.iwa": "", "preview.jpg": ""}),
    "(.xls); save it as": COMPOUND + "Workbook".encode("utf-16-le"),
    "(.doc); copy its table": COMPOUND + "WordDocument".encode("utf-16-le"),
    "remove the password": COMPOUND + "EncryptedPackage".encode("utf-16-le"),
    "PDF": b"%PDF-1.7\n1 0 obj\n",
}


@pytest.mark.parametrize("words", DOCUMENTS)
def test_the_error_says_what_the_file_is_and_what_to_do(words, tmp_path):
    path, other, archive = tmp_path / "votes.csv", tmp_path / "more.txt", tmp_path / "all.zip"
    path.write_bytes(DOCUMENTS[words])
    other.write_text("a > b")
    archive.write_bytes(zipped({"votes": DOCUMENTS[words]}))
    for read, *arguments in (
        (obop.read, path),
        (obop.read, archive),
        (obop.read, [other, path]),
        (obop.read_groups, path, obop.read(other)),
    ):
        with pytest.raises(obop.InputError) as refused:
            read(*arguments)
        assert words in refused.value.cause and "votes" in refused.value.source and "member" not in refused.value.cause
