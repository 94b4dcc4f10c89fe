"""The shipped face: a drawing of nobody, with strong features that still read in a small cell."""

from PIL import Image, ImageDraw

_SIDE = 1000  # pixels
_SKIN, _SHADE, _BLUSH = (232, 178, 132), (186, 122, 82), (232, 150, 120)
_HAIR, _IRIS, _DARK = (128, 76, 38), (74, 108, 72), (40, 22, 16)
_LIPS, _MOUTH, _WHITE = (190, 78, 72), (104, 26, 32), (255, 255, 255)


def draw_face() -> Image.Image:
    """A smiling head, seen from the front, on a transparent square."""
    face = Image.new("RGBA", (_SIDE, _SIDE))
    pen = ImageDraw.Draw(face)
    pen.ellipse((90, 0, 910, 720), _HAIR)
    for x in (120, 880):
        pen.ellipse(_around(x, 545, 62, 95), _SKIN)
        pen.ellipse(_around(x, 545, 26, 52), _SHADE)
    pen.ellipse((130, 90, 870, 995), _SKIN)
    pen.ellipse((40, -140, 660, 300), _HAIR)  # the fringe, either side of a parting
    pen.ellipse((600, -60, 980, 330), _HAIR)
    for x in (345, 655):
        pen.ellipse(_around(x + (x - 500) // 2, 650, 70, 48), _BLUSH)
        pen.arc(_around(x, 425, 115, 80), 220, 320, _DARK, 28)
        pen.ellipse(_around(x, 485, 88, 56), _WHITE)
        pen.ellipse(_around(x, 482, 48, 50), _IRIS)
        pen.ellipse(_around(x, 482, 30, 30), _DARK)
        pen.ellipse(_around(x + 17, 466, 11, 11), _WHITE)
        pen.arc(_around(x, 485, 94, 64), 180, 360, _DARK, 17)
    pen.arc(_around(500, 615, 68, 58), 15, 165, _SHADE, 22)
    pen.chord(_around(500, 705, 185, 185), 10, 170, _LIPS)
    pen.chord(_around(500, 705, 162, 158), 17, 163, _MOUTH)
    pen.rounded_rectangle((378, 751, 622, 797), 36, _WHITE, corners=(False, False, True, True))
    outline = Image.new("L", face.size)  # trims the fringe to the head
    ImageDraw.Draw(outline).ellipse((90, 0, 910, 720), 255)
    outline.paste(255, (0, 360, _SIDE, _SIDE))
    return Image.composite(face, Image.new("RGBA", face.size), outline)


def _around(x: int, y: int, across: int, down: int) -> tuple[int, int, int, int]:
    return x - across, y - down, x + across, y + down
