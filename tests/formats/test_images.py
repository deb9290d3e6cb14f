import io

import pytest
from PIL import Image

import obop


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "GIF", "WebP", "TIFF", "BMP"])
def test_an_image_is_called_an_image(kind):
    file = io.BytesIO()
    Image.new("RGB", (40, 30)).save(file, kind)
    file.seek(0)
    with pytest.raises(obop.InputError, match=f"this is a {kind} image"):
        obop.read(file)


@pytest.mark.parametrize("name", ["GIF89a", "BMW", "RIFF", "II*"])
def test_text_that_starts_like_an_image_is_read(name):
    assert name in obop.read(io.BytesIO(f"{name} > other > third\n".encode())).names
