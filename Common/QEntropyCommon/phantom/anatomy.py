"""The phantom's shapes, as formulas, so that a scan in any pose needs no interpolation.

Points are (3, n) arrays of LPS millimetres from the middle of the cranium. A depth is a signed
distance, positive inside a shape.
"""

from collections.abc import Sequence

import numpy as np

from QEntropyCommon.tissues import CENTRAL_CSF, CSF, GM

CRANIUM_RADII_MM = np.array([68.0, 85.0, 60.0])
# Each layer's thickness, outwards from the cranial cavity.
SKULL_LAYERS_MM = (("bone", 2.5), ("marrow", 2.0), ("bone", 2.5), ("muscle", 2.0))
FAT_MM, SKIN_MM = 3.0, 2.0
OUTER_CSF_MM, CORTEX_MM = 2.0, 3.6
SULCUS_HALF_WIDTH_MM, SULCUS_DEPTH_MM, FOLD_WAVELENGTH_MM = 0.8, 20.0, 36.0
FISSURE_FLOOR_MM = 24.0  # height at which the corpus callosum joins the hemispheres
LESION_RADII_MM = (3.0, 6.0)
# Ellipsoids, as a middle and radii. The nuclei are those on the left, under FreeSurfer's numbers
# for left and right.
NUCLEI = {
    (10, 49): ((12, 6, -9), (9, 15, 9)),
    (11, 50): ((15, -24, -2), (5, 9, 6)),
    (12, 51): ((27, -12, -8), (6, 16, 9)),
    (13, 52): ((19, -11, -10), (3, 7, 5)),
    (17, 53): ((27, 12, -23), (6, 14, 5)),
}
CEREBELLUM, BRAINSTEM = ((0, 50, -44), (46, 36, 24)), ((0, 12, -42), (11, 12, 28))


def ellipsoid(points: np.ndarray, middle: Sequence[float], radii: Sequence[float]) -> np.ndarray:
    """Depth in an ellipsoid, exact to first order at its surface."""
    axes = np.array(radii, np.float32)[:, None]
    scaled = (points - np.array(middle, np.float32)[:, None]) / axes + 1e-6
    level = np.sqrt((scaled**2).sum(axis=0))
    return (1 - level) * level / np.sqrt(((scaled / axes) ** 2).sum(axis=0))


def _mirrored(points: np.ndarray) -> np.ndarray:
    return np.stack([abs(points[0]), points[1], points[2]])


class Anatomy:
    """One person's head: its size, its folds and its lesions follow from the seed."""

    def __init__(self, seed: int, lesion_count: int, ventricle_scale: float) -> None:
        rng = np.random.default_rng(seed)
        self.radii = CRANIUM_RADII_MM * rng.uniform(0.97, 1.03, 3)
        self.ventricle_scale = ventricle_scale
        waves = rng.normal(size=(10, 3))
        waves *= 2 * np.pi / FOLD_WAVELENGTH_MM / np.linalg.norm(waves, axis=1, keepdims=True)
        self.waves = waves.astype(np.float32)
        self.phases = rng.uniform(0, 2 * np.pi, (10, 1)).astype(np.float32)
        self.lesions = self._place_lesions(rng, lesion_count)

    def _place_lesions(
        self, rng: np.random.Generator, count: int
    ) -> list[tuple[np.ndarray, float]]:
        """Spheres that lie wholly in white matter; a higher count adds to the same ones."""
        sites = rng.uniform((-45, -60, -10), (45, 60, 40), (3000, 3)).T.astype(np.float32)
        sizes = rng.uniform(*LESION_RADII_MM, 3000)
        inner = np.maximum(self._ventricles(sites), self._nuclei(sites))
        room = np.minimum(self._pia(sites, self._cranium(sites)) - CORTEX_MM, -inner)
        placed: list[tuple[np.ndarray, float]] = []
        for site, size in zip(sites.T[room > sizes + 2], sizes[room > sizes + 2], strict=True):
            apart = (np.linalg.norm(site - other) > size + gap + 4 for other, gap in placed)
            if len(placed) < count and all(apart):
                placed.append((site, float(size)))
        return placed

    def _cranium(self, points: np.ndarray) -> np.ndarray:
        """An egg, narrower and shallower in front, so that no turn maps it onto itself."""
        front = np.clip(-points[1] / 85, -1, 1)
        floor = np.where(points[2] < 0, 1 + 0.22 * front, 1)
        egg = np.stack([points[0] * (1 + 0.1 * front), points[1], points[2] * floor])
        return ellipsoid(egg, (0, 0, 0), self.radii.tolist())

    def _pia(self, points: np.ndarray, cranium: np.ndarray) -> np.ndarray:
        """Sulci run inwards along the zero lines of a sum of waves on the brain's surface."""
        below = cranium - OUTER_CSF_MM
        reach = np.sqrt(((points / self.radii[:, None].astype(np.float32)) ** 2).sum(0)) + 1e-3
        angles = self.waves @ (points / reach) + self.phases
        slope = self.waves.T @ np.cos(angles)
        outward = points / (np.linalg.norm(points, axis=0) + 1e-3)
        slope -= outward * (slope * outward).sum(axis=0)
        height = np.sin(angles).sum(axis=0)
        # The second term keeps the distance finite on a gyrus's crown, where the slope vanishes.
        steepness = np.sqrt((slope**2).sum(axis=0) + (0.07 * height) ** 2 + 1e-6)
        sulcus = np.hypot(reach * height / steepness, np.maximum(below - SULCUS_DEPTH_MM, 0))
        callosum = np.minimum(FISSURE_FLOOR_MM - points[2], 48 - abs(points[1]))
        # A flat fissure would lie along the voxels, as no real one does, and alias.
        aside = points[0] - np.sin(points[1] / 13 + points[2] / 17)
        fissure = np.hypot(aside, np.maximum(callosum, 0))
        folds = np.minimum(np.minimum(sulcus, fissure), abs(ellipsoid(points, *CEREBELLUM)))
        stem = ellipsoid(points, *BRAINSTEM) + CORTEX_MM
        return np.minimum(below, np.maximum(folds - SULCUS_HALF_WIDTH_MM, stem))

    def _ventricles(self, points: np.ndarray) -> np.ndarray:
        """Two arched lateral ventricles, and the third between and below them."""
        scale, arched = self.ventricle_scale, _mirrored(points)
        arched[0] -= points[1] ** 2 / 220
        arched[2] += points[1] ** 2 / 130
        lateral = ellipsoid(arched, (1 + 6.5 * scale, 0, 9), (6.5 * scale, 36, 7.5 * scale))
        return np.maximum(lateral, ellipsoid(points, (0, -2, -6), (3 * scale, 13, 11)))

    def _nuclei(self, points: np.ndarray) -> np.ndarray:
        both = _mirrored(points)
        return np.max([ellipsoid(both, *shape) for shape in NUCLEI.values()], axis=0)

    def regions(self, points: np.ndarray, tissues: np.ndarray) -> np.ndarray:
        """FreeSurfer's number for each point, given its label among the tissues."""
        right, both = points[0] < 0, _mirrored(points)
        hind, grey = ellipsoid(points, *CEREBELLUM) > 0, tissues == GM
        third = ellipsoid(points, (0, -2, -6), (3 * self.ventricle_scale + 1, 14, 12)) > 0
        choices = [
            (tissues == 0, (0, 0)),
            (tissues == CSF, (24, 24)),
            ((tissues == CENTRAL_CSF) & third, (14, 14)),
            (tissues == CENTRAL_CSF, (4, 43)),
            *((ellipsoid(both, *shape) > 0, numbers) for numbers, shape in NUCLEI.items()),
            (ellipsoid(points, *BRAINSTEM) > 0, (16, 16)),
            (hind & grey, (8, 47)),
            (hind, (7, 46)),
            (grey, (3, 42)),
            (~grey, (2, 41)),
        ]
        sided = [np.where(right, numbers[1], numbers[0]) for _, numbers in choices]
        return np.select([where for where, _ in choices], sided).astype(np.uint8)

    def fractions(
        self, points: np.ndarray, edge_mm: float, recession_mm: float
    ) -> dict[str, np.ndarray]:
        """Each material's share of voxels `edge_mm` wide; the rest is air.

        Atrophy moves the brain's surface, outer and ventricular, inwards by `recession_mm`.
        """

        def inside(depth: np.ndarray) -> np.ndarray:
            return np.clip(0.5 + depth / edge_mm, 0, 1)

        cranium = self._cranium(points)
        cavity = covered = inside(cranium)
        shares = {"bone": np.zeros_like(cavity)}
        depth = cranium
        for material, thickness in SKULL_LAYERS_MM:
            depth = depth + thickness
            shares[material] = shares.get(material, 0) + inside(depth) - covered
            covered = inside(depth)
        face = np.maximum(
            ellipsoid(points, (0, -44, -52), (50, 46, 46)),
            ellipsoid(points, (0, 14, -95), (46, 48, 80)),
        )
        depth = np.maximum(depth, np.maximum(face, ellipsoid(points, (0, -92, -52), (6, 12, 14))))
        shares["eye"] = inside(ellipsoid(_mirrored(points), (27, -71, -50), (11, 11, 11)))
        shares["eye"] = np.minimum(shares["eye"], inside(depth) - covered)
        shares["muscle"] += inside(depth) - covered - shares["eye"]
        shares["fat"] = inside(depth + FAT_MM) - inside(depth)
        shares["skin"] = inside(depth + FAT_MM + SKIN_MM) - inside(depth + FAT_MM)

        within = np.flatnonzero(cavity)
        points = points[:, within]
        pia = self._pia(points, cranium[within])
        central = inside(self._ventricles(points) + recession_mm)
        brain = np.maximum(inside(pia - recession_mm) - central, 0)
        lesion = np.zeros_like(brain)
        for site, radius in self.lesions:
            lesion += inside(radius - np.linalg.norm(points - site[:, None], axis=0))
        white = inside(pia - CORTEX_MM) - np.maximum(central, inside(self._nuclei(points)))
        white = np.clip(white, 0, brain)
        lesion = np.minimum(lesion, white)
        tissues = {
            "peripheral_csf": cavity[within] - brain - central,
            "gm": brain - white,
            "wm": white - lesion,
            "central_csf": central,
            "lesion": lesion,
        }
        for name, values in tissues.items():
            shares[name] = np.zeros_like(cavity)
            shares[name][within] = values
        return shares
