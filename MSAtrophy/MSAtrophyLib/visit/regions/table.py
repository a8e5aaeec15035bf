"""The structures that `measure` reports, with Slicer's terminology and colours."""

from collections.abc import Mapping

from QEntropyCommon.tissues import Tissue
from QEntropySegmentationLib.anatomy.parts import FREESURFER_NUMBERS, Part

_FLUID = (88, 106, 215)
# The code and colour in Slicer's DICOM master list. It has no cerebellar cortex, and gives the
# hippocampus, accumbens, cerebellum and brainstem no colour; those are ours.
_APPEARANCE = {
    Part.CORTEX: ("40146001^Cerebral cortex", (128, 174, 128)),
    Part.WHITE_MATTER: ("68523003^Cerebral White Matter", (250, 250, 225)),
    Part.THALAMUS: ("42695009^Thalamus", (122, 101, 38)),
    Part.CAUDATE: ("11000004^Caudate nucleus", (30, 111, 85)),
    Part.PUTAMEN: ("89278009^Putamen", (210, 157, 166)),
    Part.PALLIDUM: ("14738005^Globus pallidus", (48, 129, 126)),
    Part.HIPPOCAMPUS: ("5366008^Hippocampus", (220, 200, 40)),
    Part.AMYGDALA: ("4958002^Amygdala", (98, 153, 112)),
    Part.ACCUMBENS: ("427667007^Nucleus accumbens", (240, 160, 50)),
    Part.VENTRAL_DIENCEPHALON: ("87563008^Diencephalon", (69, 110, 53)),
    Part.CEREBELLAR_CORTEX: ("113305005^Cerebellum", (215, 140, 70)),
    Part.CEREBELLAR_WHITE_MATTER: ("33060004^Cerebellar white matter", (194, 195, 164)),
    Part.BRAINSTEM: ("119238007^Brain stem", (130, 160, 185)),
    Part.LATERAL_VENTRICLE: ("66720007^Lateral ventricle", _FLUID),
    Part.THIRD_VENTRICLE: ("49841001^Third ventricle", _FLUID),
    Part.FOURTH_VENTRICLE: ("35918002^Fourth ventricle", _FLUID),
}
SIDES = {"left": "SCT^7771000^Left", "right": "SCT^24028007^Right"}
# The list allows these no side, so only their names give it.
_WITHOUT_MODIFIER = (
    Part.VENTRAL_DIENCEPHALON,
    Part.CEREBELLAR_CORTEX,
    Part.CEREBELLAR_WHITE_MATTER,
)


def _segments(part: Part) -> list[Tissue]:
    code, (red, green, blue) = _APPEARANCE[part]
    numbers, key = FREESURFER_NUMBERS[part], part.name.lower()
    sides = SIDES if len(numbers) == 2 else {"": "^^"}
    return [
        Tissue(
            number,
            f"{key}_{side}".strip("_"),
            f"{side} {key.replace('_', ' ')}".strip().capitalize(),
            (red / 255, green / 255, blue / 255),
            f"SCT^{code}",
            modifier_code="^^" if part in _WITHOUT_MODIFIER else modifier,
        )
        for number, (side, modifier) in zip(numbers, sides.items(), strict=True)
    ]


REGION_SEGMENTS = tuple(segment for part in _APPEARANCE for segment in _segments(part))

# What `regions_ml` holds; each of the first also by side.
SIDED = {
    "thalamus": (Part.THALAMUS,),
    "caudate": (Part.CAUDATE,),
    "putamen": (Part.PUTAMEN,),
    "pallidum": (Part.PALLIDUM,),
    "hippocampus": (Part.HIPPOCAMPUS,),
    "cortex": (Part.CORTEX,),
    "cerebellum": (Part.CEREBELLAR_CORTEX, Part.CEREBELLAR_WHITE_MATTER),
}
DEEP_GREY = (Part.THALAMUS, Part.CAUDATE, Part.PUTAMEN, Part.PALLIDUM)


def numbers_of(*parts: Part) -> tuple[int, ...]:
    return tuple(number for part in parts for number in FREESURFER_NUMBERS[part])


REGION_NUMBERS = {
    **{
        key + ending: numbers_of(*parts)[chosen]
        for key, parts in SIDED.items()
        for ending, chosen in (
            ("", slice(None)),
            ("_left", slice(0, None, 2)),
            ("_right", slice(1, None, 2)),
        )
    },
    "deep_gm": numbers_of(*DEEP_GREY),
    "brainstem": numbers_of(Part.BRAINSTEM),
}
REGION_NAMES = {key: ", ".join(key.capitalize().split("_")) for key in REGION_NUMBERS} | {
    "deep_gm": "Deep grey matter"
}


def regions_ml(ml_by_number: Mapping[int, float]) -> dict[str, float]:
    return {
        key: sum(ml_by_number.get(number, 0.0) for number in numbers)
        for key, numbers in REGION_NUMBERS.items()
    }
