"""Pictures in OpenGL: one texture and draw call for a layer's masks, and one for its colour images.

PsychoPy's ElementArrayStim draws the same way, but takes its atlas as 16 bytes a pixel. At one byte a pixel,
new text and labels are on the screen within a frame or two.
"""

import ctypes
import math
from collections.abc import Sequence

import numpy as np
from PIL import Image
from pyglet import gl

from paradigms.screen.sprites import WHITE, Layer, Picture

_CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], dtype=np.float32)
_SHELF_WIDTH = 1024
_ARRAYS = (gl.GL_VERTEX_ARRAY, gl.GL_TEXTURE_COORD_ARRAY, gl.GL_COLOR_ARRAY)


class Painter:
    """Draws into one window, whose OpenGL context must be the current one."""

    def __init__(self, scene: tuple[int, int], window: tuple[int, int]) -> None:
        # A mirror of another size shows the scene as large as fits, in its middle.
        scale = max(scene[0] / window[0], scene[1] / window[1])
        x, y = ((scale * outer - inner) / 2 for outer, inner in zip(window, scene, strict=True))
        self._view = (-x, scene[0] + x, scene[1] + y, -y, -1, 1)
        self._batches: dict[Layer, list[_Batch]] = {}
        self._atlases: dict[frozenset[int], _Atlas] = {}  # by the IDs of their images

    def draw(self, picture: Picture) -> None:
        gl.glMatrixMode(gl.GL_PROJECTION)
        gl.glLoadIdentity()
        gl.glOrtho(*self._view)
        gl.glMatrixMode(gl.GL_MODELVIEW)
        gl.glLoadIdentity()
        gl.glDisable(gl.GL_DEPTH_TEST)
        gl.glEnable(gl.GL_TEXTURE_2D)
        for array in _ARRAYS:
            gl.glEnableClientState(array)
        unused, self._batches = self._batches, {}
        for layer, opacities in picture:
            self._batches[layer] = batches = unused.pop(layer) if layer in unused else self._prepare(layer)
            if any(opacities):
                for batch in batches:
                    batch.draw(opacities)
        if unused:
            self._drop_unused_atlases()
        gl.glDisable(gl.GL_TEXTURE_2D)

    def _prepare(self, layer: Layer) -> list["_Batch"]:
        batches = []
        for in_color in (True, False):
            if chosen := [n for n, sprite in enumerate(layer.sprites) if sprite.in_color == in_color]:
                images = {id(layer.sprites[n].mask): layer.sprites[n].mask for n in chosen}
                if (key := frozenset(images)) not in self._atlases:
                    self._atlases[key] = _Atlas(list(images.values()))
                batches.append(_Batch(layer, chosen, self._atlases[key]))
        return batches

    def _drop_unused_atlases(self) -> None:
        used = {batch.atlas for batches in self._batches.values() for batch in batches}
        for key in [key for key, atlas in self._atlases.items() if atlas not in used]:
            self._atlases.pop(key).delete()


class _Atlas:
    """Images of one mode in one texture. Layers of the same images share it, and new labels leave it be."""

    def __init__(self, images: Sequence[Image.Image]) -> None:
        self._images = images  # held, so that no other image can get one of their IDs
        sheet, places = _pack(images)
        self.places = dict(zip(map(id, images), places, strict=True))
        self.size = sheet.size
        self.texture = _upload(sheet)

    def delete(self) -> None:
        gl.glDeleteTextures(1, ctypes.byref(self.texture))


class _Batch:
    """The `chosen` sprites of a layer, whose images are in `atlas`."""

    def __init__(self, layer: Layer, chosen: Sequence[int], atlas: _Atlas) -> None:
        self.atlas = atlas
        self._chosen = slice(None) if len(chosen) == len(layer.sprites) else np.array(chosen)
        sprites = [layer.sprites[n] for n in chosen]
        extents = np.array([sprite.mask.size for sprite in sprites])[:, None] * _CORNERS
        origins = np.array([(sprite.left, sprite.top) for sprite in sprites])[:, None]
        places = np.array([atlas.places[id(sprite.mask)] for sprite in sprites])[:, None]
        self._vertices = (origins + extents).astype(np.float32)  # (sprites, corners, xy)
        self._coordinates = ((places + extents) / atlas.size).astype(np.float32)
        tints = [(*(WHITE if sprite.in_color else sprite.color), 255) for sprite in sprites]
        self._colors = np.array(tints, dtype=np.uint8)[:, None].repeat(4, axis=1)
        self._opacities = b""  # those that the colours hold
        self._addresses = [array.ctypes.data for array in (self._vertices, self._coordinates, self._colors)]

    def draw(self, opacities: bytes) -> None:
        if opacities != self._opacities:
            self._opacities = opacities
            self._colors[:, :, 3] = np.frombuffer(opacities, dtype=np.uint8)[self._chosen, None]
        vertices, coordinates, colors = self._addresses
        gl.glBindTexture(gl.GL_TEXTURE_2D, self.atlas.texture)
        gl.glVertexPointer(2, gl.GL_FLOAT, 0, vertices)
        gl.glTexCoordPointer(2, gl.GL_FLOAT, 0, coordinates)
        gl.glColorPointer(4, gl.GL_UNSIGNED_BYTE, 0, colors)
        gl.glDrawArrays(gl.GL_QUADS, 0, 4 * len(self._colors))


def _pack(images: Sequence[Image.Image]) -> tuple[Image.Image, list[tuple[int, int]]]:
    """The images side by side on shelves, a pixel apart, and the top left corner of each."""
    # Many large ones make a square, since a driver limits each side of a texture.
    shelf = max(_SHELF_WIDTH, math.isqrt(sum(image.width * image.height for image in images)))
    places = []
    x = y = width = height = 0
    for image in images:
        if x and x + image.width > shelf:
            x, y = 0, height
        places.append((x, y))
        x += image.width + 1
        width, height = max(width, x), max(height, y + image.height + 1)
    atlas = Image.new(images[0].mode, (width, height))
    for image, place in zip(images, places, strict=True):
        atlas.paste(image, place)
    return atlas, places


def _upload(atlas: Image.Image) -> ctypes.c_uint:
    texture = gl.GLuint()
    gl.glGenTextures(1, ctypes.byref(texture))
    gl.glBindTexture(gl.GL_TEXTURE_2D, texture)
    for direction in (gl.GL_TEXTURE_MIN_FILTER, gl.GL_TEXTURE_MAG_FILTER):
        gl.glTexParameteri(gl.GL_TEXTURE_2D, direction, gl.GL_LINEAR)
    gl.glPixelStorei(gl.GL_UNPACK_ALIGNMENT, 1)
    bands = gl.GL_RGBA if atlas.mode == "RGBA" else gl.GL_ALPHA
    gl.glTexImage2D(gl.GL_TEXTURE_2D, 0, bands, *atlas.size, 0, bands, gl.GL_UNSIGNED_BYTE, atlas.tobytes())
    return texture
