"""Random photographs of screens, drawn here without the product's own geometry."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

ROWS, COLUMNS = 480, 672
W, Y, C, G, M, R, B, K = ON = np.array(
    [[1, 1, 1], [1, 1, 0], [0, 1, 1], [0, 1, 0], [1, 0, 1], [1, 0, 0], [0, 0, 1], [0, 0, 0]], float
)
SQUARE = np.float32([[-1, -1], [1, -1], [1, 1], [-1, 1]])


@dataclass(frozen=True, slots=True, kw_only=True)
class Shot:
    size: tuple[int, int] = (640, 480)
    aspect: float = 4 / 3
    share: float = 0.75
    """Of the largest picture that would fit the frame."""
    yaw_deg: float = 0
    pitch_deg: float = 0
    roll_deg: float = 0
    barrel: float = 0
    rounding: float = 0
    overscan: float = 0
    stripes: float = 0
    bands: float = 0
    exposure: float = 0.8
    tint: tuple[float, ...] = (1, 1, 1)
    crosstalk: float = 0
    black: float = 0.005
    glare: float = 0
    room: float = 0
    bezel: float = 0.1
    blur_px: float = 0.6
    noise_codes: float = 1.5


def stack(*rows):
    """Each row is a height, then colours, then their widths if these differ."""
    lines = []
    for height, colours, *widths in rows:
        edges = np.cumsum(widths[0] if widths else np.ones(len(colours)))
        line = np.array(colours)[np.searchsorted(edges / edges[-1] * COLUMNS, np.r_[0.5:COLUMNS])]
        lines += [line] * round(height * ROWS)
    return np.array(lines, np.float32)


def standard(random):
    return stack((1, [W, *ON[1:] * random.choice([0.75, 1])]))


def smpte(random):
    low = [(0, 0.13, 0.3), W, (0.2, 0, 0.42), K, 0.04 * W, K]
    return stack(
        (2 / 3, 0.75 * ON[:7]),
        (1 / 12, 0.75 * np.array([B, K, M, K, C, K, W])),
        (1 / 4, low, [15, 15, 15, 23, 4, 12]),
    )


def rp_219(random):
    return stack(
        (7 / 12, [0.4 * W, *0.75 * ON[:7], 0.4 * W], [7, *[6] * 7, 7]),
        (1 / 12, [C, W, 0.75 * W, B], [7, 6, 36, 7]),
        (1 / 12, [Y, K, *np.linspace(K, W, 36), R], [7, 6, *[1] * 36, 7]),
        (1 / 4, [0.15 * W, K, W, K, 0.04 * W, K, 0.15 * W], [7, 9, 12, 13, 2, 6, 7]),
    )


def shuffled(random):
    while ((order := random.permutation(8)) == np.arange(8)).all() or order[0] == 7:
        pass
    return stack((1, ON[order] * 0.75))


def grey(random):
    return stack((1, [W * random.uniform(0.35, 0.9)]))


def crosshatch(random, ground=0.0):
    picture = stack((1, [W * ground]))
    pitch = random.choice([32, 48])
    start = random.choice([0, pitch // 2])
    for line in range(3):
        picture[start + line :: pitch] = picture[:, start + line :: pitch] = 1
    picture[-3:] = picture[:, -3:] = picture[0, 0] if not start else ground
    return picture


def card(random):
    picture = crosshatch(random, 0.45)
    disc = np.hypot(*np.meshgrid(np.r_[:COLUMNS] - COLUMNS / 2, np.r_[:ROWS] - ROWS / 2)) < 200
    inner = stack((0.25, [W]), (0.2, 0.75 * ON), (0.2, [K, W] * 12), (0.35, np.linspace(K, W, 6)))
    return np.where(disc[..., None], inner, picture)


def scenery(random, size=(COLUMNS, ROWS)):
    """Overlapping shapes of all sizes, which have the statistics of a photograph."""
    picture = cv2.resize(random.uniform(0.2, 0.8, (3, 4, 3)).astype(np.float32), size)
    for radius in np.sort(random.uniform(0.14, 0.5, 60) ** 2 * size[1])[::-1]:
        colour = (random.uniform(0.05, 0.9) * random.uniform(0.6, 1.1, 3)).tolist()
        points = random.random(2) * size + radius * random.normal(size=(random.integers(3, 9), 2))
        cv2.fillConvexPoly(picture, cv2.convexHull(points.astype(np.int32)), colour)
    return picture


def overlaid(picture, random):
    """With a box, a line, a clock or a logo, or with nothing."""
    left, top = (random.uniform(0.03, 0.85, 2) * (COLUMNS, ROWS)).astype(int).tolist()
    match random.integers(7):
        case 0:
            picture[top : top + 45, left : left + 45] = random.integers(2)
        case 1:
            picture[:, left : left + 4] = random.integers(2)
        case 2:
            picture[top : top + 4] = random.integers(2)
        case 3:
            clock = np.zeros((44, 190), np.uint8)
            cv2.putText(clock, "12:34:56", (8, 34), cv2.FONT_HERSHEY_SIMPLEX, 1.2, 255, 3)
            left = min(left, COLUMNS - 190)
            picture[top : top + 44, left : left + 190] = clock[..., None] / 255
        case 4:
            cv2.circle(picture, (left, top), 35, random.random(3).tolist(), -1)
    return picture


def random_shot(random):
    def sometimes(low, high):
        return random.uniform(low, high) * (random.random() < 0.5)

    tube = random.random() < 0.5
    return Shot(
        size=[(426, 320), (640, 480), (1280, 720)][random.integers(3)],
        aspect=4 / 3 if tube or random.random() < 0.2 else 16 / 9,
        share=random.uniform(0.5, 0.92),
        yaw_deg=sometimes(-30, 30),
        pitch_deg=sometimes(-15, 15),
        roll_deg=sometimes(-10, 10),
        barrel=tube * sometimes(0, 0.04),
        rounding=tube * random.uniform(0, 0.12),
        overscan=sometimes(0, 0.08),
        stripes=tube * random.uniform(0, 1),
        bands=sometimes(0.05, 0.1),
        exposure=np.exp(random.uniform(np.log(0.06), np.log(3))),
        tint=tuple(random.uniform(0.65, 1.3, 3)),
        crosstalk=sometimes(0, 0.5),
        black=random.uniform(0, 0.03),
        glare=sometimes(0, 0.4),
        room=sometimes(0.05, 0.8),
        bezel=random.uniform(0.04, 0.25),
        blur_px=random.uniform(0.4, 1.5),
        noise_codes=random.uniform(0.5, 5),
    )


def photograph(picture, shot, random):
    """A BGR frame of this R'G'B' picture, and the true corners."""
    turn = cv2.Rodrigues(np.radians([shot.pitch_deg, shot.yaw_deg, shot.roll_deg], dtype=float))[0]
    space = np.c_[SQUARE * (shot.aspect, 1), np.zeros(4)] @ turn.T
    corners = space[:, :2] / (space[:, 2:] + 6)
    corners = (corners - corners.min(0)) * shot.share * min(shot.size / np.ptp(corners, axis=0))
    corners += (shot.size - corners.max(0)) * random.uniform(0.25, 0.75, 2)
    pixels = np.dstack(np.meshgrid(*(np.arange(side, dtype=np.float32) for side in shot.size)))
    flat = cv2.perspectiveTransform(pixels, cv2.findHomography(corners, SQUARE)[0])
    flat *= 1 + shot.barrel * (np.minimum((flat**2).sum(axis=2, keepdims=True), 4) - 2)
    x, y = flat[..., 0], flat[..., 1]
    height_px = np.hypot(*(corners[3] - corners[0]))
    where = ((flat * (1 - shot.overscan) + 1) * (COLUMNS, ROWS) / 2 - 0.5).astype(np.float32)
    light = cv2.GaussianBlur(np.clip(picture, 0, 1) ** 2.2, (0, 0), 0.3 * ROWS / height_px)
    light = cv2.remap(light, where, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    if shot.stripes:  # what the sensor cannot resolve is left as a weak moiré
        triads, lines = random.uniform(130, 400), random.choice([240, 288])
        depth = shot.stripes * np.clip(height_px / np.array([triads, lines]) / 2.5, 0, 1) ** 2
        light *= 1 + depth[0] * np.cos(np.pi * triads * x[..., None] + np.float32([0, 2.09, 4.19]))
        light *= 1 + depth[1] / 2 * np.cos(np.pi * lines * y[..., None])
    light *= 1 + shot.bands * np.sign(np.sin(random.uniform(5, 25) * y[..., None]))
    spot = np.exp(-((flat - random.uniform(-0.8, 0.8, 2)) ** 2).sum(axis=2) / 0.2)
    light += shot.black + shot.glare * spot[..., None]
    past = np.abs(x) * shot.aspect - shot.aspect + 2 * shot.rounding, abs(y) - 1 + 2 * shot.rounding
    outside = np.hypot(*np.maximum(past, 0)) + np.minimum(np.maximum(*past), 0) - 2 * shot.rounding
    room = shot.room * scenery(random, shot.size) ** 2.2
    room[outside < shot.bezel] = shot.black * random.uniform(0.3, 1)
    light = room + np.clip(0.5 - outside * height_px / 2, 0, 1)[..., None] * (light - room)
    mix = (1 - shot.crosstalk) * np.eye(3) + shot.crosstalk * np.array([0.25, 0.6, 0.15])
    light = cv2.transform(light.astype(np.float32), shot.exposure * np.diag(shot.tint) @ mix)
    codes = 255 * np.clip(cv2.GaussianBlur(light, (0, 0), shot.blur_px), 0, 1) ** (1 / 2.2)
    codes += shot.noise_codes * random.standard_normal(codes.shape, np.float32)
    frame = np.clip(codes[..., ::-1] + 0.5, 0, 255).astype(np.uint8)
    return cv2.imdecode(cv2.imencode(".jpg", frame, [cv2.IMWRITE_JPEG_QUALITY, 88])[1], 1), corners


def case(draw, seed, **changes):
    random = np.random.default_rng(seed)
    shot = replace(random_shot(random), **changes)
    return photograph(overlaid(draw(random), random), shot, random)


def miss(found, corners):
    """Of the worst corner, in heights of the screen."""
    height = np.hypot(*(corners[[3, 2]] - corners[:2]).T).mean()
    return np.inf if found is None else np.hypot(*(found - corners).T).max() / height
