"""The label values, and how each appears as a segment."""

from dataclasses import dataclass

CSF, GM, WM, CENTRAL_CSF, LESION = 1, 2, 3, 4, 5

_CONTEXT = "Segmentation category and type - DICOM master list"
_REGION_CONTEXT = "Anatomic codes - DICOM master list"
_ANATOMY = "SCT^123037004^Anatomical Structure"
_ALTERED = "SCT^49755003^Morphologically Altered Structure"
_FLUID = "SCT^65216001^Cerebrospinal Fluid"


@dataclass(frozen=True)
class Tissue:
    """`key` is the segment's ID and the tissue's name in `volumes_ml`; colours run 0 to 1."""

    label: int
    key: str
    name: str
    colour: tuple[float, float, float]
    type_code: str
    category_code: str = _ANATOMY
    modifier_code: str = "^^"

    @classmethod
    def lesion(
        cls, label: int, key: str, name: str, colour: tuple[float, float, float]
    ) -> "Tissue":
        # Slicer's lists have no lesion type; DICOM keeps schemes starting 99 for private codes.
        return cls(label, key, name, colour, "99QENTROPY^1^Lesion", _ALTERED)

    @property
    def terminology(self) -> str:
        """The text of a segment's TerminologyEntry tag."""
        codes = (self.category_code, self.type_code, self.modifier_code)
        return "~".join((_CONTEXT, *codes, _REGION_CONTEXT, "^^", "^^"))


_GREY = Tissue(GM, "gm", "Grey matter", (0.35, 0.75, 0.4), "SCT^389081007^Gray Matter")
_WHITE = Tissue(WM, "wm", "White matter", (0.98, 0.88, 0.55), "SCT^389080008^White Matter")

SEGMENT_TISSUES = (Tissue(CSF, "csf", "CSF", (0.25, 0.55, 0.95), _FLUID), _GREY, _WHITE)
MEASURE_TISSUES = (
    Tissue(CSF, "peripheral_csf", "Peripheral CSF", (0.25, 0.55, 0.95), _FLUID),
    _GREY,
    _WHITE,
    Tissue(
        CENTRAL_CSF, "central_csf", "Central CSF", (0.2, 0.9, 0.95), "SCT^35764002^Brain ventricle"
    ),
    Tissue.lesion(LESION, "lesion", "Lesion", (0.95, 0.2, 0.25)),
)
