"""A lab's image files: which ones a folder holds, and their pixels as a viewer would show them."""

import struct
import unicodedata
import warnings
from contextlib import suppress
from io import BytesIO
from pathlib import Path

import numpy as np
from PIL import Image, ImageCms, ImageOps, UnidentifiedImageError

from paradigms.errors import ParadigmError

_FORMATS = ("PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP")
_SUFFIXES = {".png", ".jpg", ".jpeg", ".jfif", ".gif", ".bmp", ".tif", ".tiff", ".webp"}
_UNREADABLE = {".svg", ".heic", ".heif", ".avif"}  # refused by name, rather than left out unnoticed


def pictures_in(folder: Path) -> list[Path]:
    """In the order of their names, which is the same on every system. Hidden files do not count."""
    files = [
        file
        for file in folder.iterdir()
        if file.suffix.lower() in _SUFFIXES | _UNREADABLE
        and not file.name.startswith(".")
        and not file.is_dir()
    ]
    return sorted(files, key=lambda file: (unicodedata.normalize("NFC", file.name).casefold(), file.name))


def read_picture(file: Path, longest: int) -> Image.Image:
    """Upright, in sRGB with transparency, and at most `longest` pixels a side. Of an animation, its start."""
    try:
        # Pillow warns of large photos and of odd EXIF, and reads both well.
        with warnings.catch_warnings(action="ignore"), Image.open(file, formats=_FORMATS) as image:
            image.draft(None, (longest, longest))  # a JPEG is decoded at a fraction of its size
            ImageOps.exif_transpose(image, in_place=True)
            return _in_srgb(image, longest)
    except FileNotFoundError as error:
        raise ParadigmError(
            f"There is no picture {file}. Correct its path, which starts at the study file's folder."
        ) from error
    except UnidentifiedImageError as error:
        raise ParadigmError(
            f"The picture {file} is damaged, or is none of {', '.join(_FORMATS)}. Export it as PNG or JPEG."
        ) from error
    except (OSError, ValueError, SyntaxError, EOFError, struct.error, Image.DecompressionBombError) as error:
        raise ParadigmError(
            f"The picture {file} cannot be read ({error}). Name a whole PNG or JPEG file, or export it again."
        ) from error


def _in_srgb(image: Image.Image, longest: int) -> Image.Image:
    profile = image.info.get("icc_profile")
    if image.mode.startswith(("I", "F")):
        image = _eight_bits(image)
    if image.has_transparency_data or image.mode not in (
        "RGB",
        "L",
        "CMYK",
    ):  # those shrink faster as they are
        image = image.convert("RGBA")
    image.thumbnail((longest, longest), Image.Resampling.LANCZOS)
    if profile:
        with suppress(ImageCms.PyCMSError):  # a damaged or unfit profile: the values are taken as they are
            mode = "RGBA" if image.mode == "RGBA" else "RGB"
            srgb = ImageCms.createProfile("sRGB")
            image = ImageCms.profileToProfile(image, BytesIO(profile), srgb, outputMode=mode) or image
    return image.convert("RGBA")


def _eight_bits(grey: Image.Image) -> Image.Image:
    """Pillow's own conversion would clip 16 bits to white."""
    values = np.nan_to_num(np.asarray(grey))
    white = max(1 if grey.mode == "F" else 65535, values.max())
    image = Image.fromarray((values.clip(0) * np.float32(255 / white)).round().astype(np.uint8))
    if "transparency" in grey.info:
        image.putalpha(Image.fromarray(values != grey.info["transparency"]))
    return image
