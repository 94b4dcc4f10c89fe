"""Image files as labs have them."""

import numpy as np
import pytest
from PIL import ExifTags, Image, ImageCms

from paradigms.errors import ParadigmError
from paradigms.picture_files import read_picture
from paradigms.presenter import check_paradigm
from paradigms.presets import load_paradigm
from paradigms.settings import ScreenSettings
from tests.paradigms.pictures import GREEN, RED, save, where


def halves(mode, left, right, size=(32, 16)):
    image = Image.new(mode, size, right)
    image.paste(Image.new(mode, (size[0] // 2, size[1]), left))
    return image


def check(**changes):
    check_paradigm(load_paradigm("rowcol", changes), ScreenSettings())


@pytest.mark.parametrize(
    ("name", "mode", "stored", "options", "expected"),
    [
        ("print.jpg", "CMYK", [(0, 255, 255, 0), (0, 0, 0, 0)], {}, [(255, 0, 0, 255), (255, 255, 255, 255)]),
        ("palette.png", "P", [RED, GREEN], {}, [(*RED, 255), (*GREEN, 255)]),
        ("keyed.png", "RGB", [RED, GREEN], {"transparency": GREEN}, [(*RED, 255), None]),
        ("grey.png", "L", [60, 200], {}, [(60, 60, 60, 255), (200, 200, 200, 255)]),
        ("veiled.png", "LA", [(60, 128), (9, 0)], {}, [(60, 60, 60, 128), None]),
        ("deep.png", "I;16", [60 * 257, 65535], {}, [(60, 60, 60, 255), (255, 255, 255, 255)]),
        ("deep-keyed.png", "I;16", [60 * 257, 999], {"transparency": 999}, [(60, 60, 60, 255), None]),
        ("float.tif", "F", [0.2, 1.0], {}, [(51, 51, 51, 255), (255, 255, 255, 255)]),
        ("bits.bmp", "1", [0, 1], {}, [(0, 0, 0, 255), (255, 255, 255, 255)]),
        ("web.webp", "RGBA", [(*RED, 255), (0, 0, 0, 0)], {"lossless": True}, [(*RED, 255), None]),
        ("misnamed.png", "RGB", [RED, GREEN], {"format": "JPEG"}, [(*RED, 255), (*GREEN, 255)]),
        ("bad-profile.png", "RGB", [RED, GREEN], {"icc_profile": b"?"}, [(*RED, 255), (*GREEN, 255)]),
    ],
)
def test_each_kind_of_file_keeps_its_colors_and_transparency(tmp_path, name, mode, stored, options, expected):
    image = halves("RGB", *stored).quantize(2) if mode == "P" else halves(mode, *stored)
    picture = read_picture(save(tmp_path, name, image, **options), 100)
    assert (picture.mode, picture.size) == ("RGBA", (32, 16))
    for x, color in zip((2, 29), expected, strict=True):
        assert where(picture.getpixel((x, 8)), color) if color else picture.getpixel((x, 8))[3] == 0


@pytest.mark.parametrize("name", ["icon.gif", "icon.png"])
def test_a_palettes_transparent_entry_stays_transparent(tmp_path, name):
    image = halves("RGB", RED, GREEN).quantize(2)
    picture = read_picture(save(tmp_path, name, image, transparency=image.getpixel((31, 0))), 16)
    assert picture.getpixel((1, 4)) == (*RED, 255) and picture.getpixel((14, 4))[3] == 0


def test_a_color_profile_is_applied(tmp_path):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    red, green = b"rXYZ", b"gXYZ"
    swapped = profile.replace(red, b"????").replace(green, red).replace(b"????", green)
    file = save(tmp_path, "wide.png", Image.new("RGBA", (4, 4), (*RED, 99)), icc_profile=swapped)
    assert where(read_picture(file, 4), (*GREEN, 99)).all()


def test_a_cameras_photo_is_upright_and_small(tmp_path):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6  # its left edge is the top
    picture = read_picture(save(tmp_path, "IMG.JPG", halves("RGB", RED, GREEN, (3000, 2000)), exif=exif), 300)
    assert picture.size == (200, 300)
    assert where(picture.getpixel((190, 10))[:3], RED) and where(picture.getpixel((10, 290))[:3], GREEN)


@pytest.mark.parametrize("key", ["flash_picture", "pictures"])
def test_a_file_that_cannot_be_shown_is_refused_by_name_with_a_remedy(tmp_path, key):
    noise = Image.fromarray(np.random.default_rng(0).integers(0, 256, (64, 64, 3), dtype=np.uint8))
    for name in ("cut.jpg", "cut.png"):
        file = save(tmp_path, name, noise)
        file.write_bytes(file.read_bytes()[:1500])
    (tmp_path / "icon.svg").write_text('<svg xmlns="http://www.w3.org/2000/svg"/>')
    (tmp_path / "phone.heic").write_bytes(b"\0\0\0\x18ftypheic\0\0\0\0mif1heic")
    (tmp_path / "empty.png").touch()
    save(tmp_path, "ink.png", halves("RGBA", (0, 0, 0, 255), (255, 255, 255, 0)))
    for name, remedy in {
        "cut.jpg": "export it again",
        "cut.png": "export it again",
        "icon.svg": "Export it as PNG",
        "phone.heic": "Export it as PNG",
        "empty.png": "Export it as PNG",
        "absent.png": "Correct its path",
        "ink.png": "'background'",
    }.items():
        with pytest.raises(ParadigmError, match=f"{name}.*{remedy}"):
            check(**{key: {"A": tmp_path / name} if key == "pictures" else tmp_path / name})
    check(pictures={"A": tmp_path / "ink.png"}, background=[255, 255, 255])


def test_a_folder_is_refused_when_it_is_empty_or_holds_a_picture_that_cannot_be_read(tmp_path):
    (tmp_path / "Thumbs.db").touch()
    with pytest.raises(ParadigmError, match="holds no pictures"):
        check(flash_picture=tmp_path)
    save(tmp_path, "good.png", Image.new("RGB", (4, 4), RED))
    (tmp_path / "phone.HEIC").touch()
    with pytest.raises(ParadigmError, match=r"phone\.HEIC"):
        check(flash_picture=tmp_path)
