"""What a user can choose about a registration."""

from dataclasses import dataclass

from QEntropyCommon.settings import Settings, setting

MEASURES = ("MI", "NMI", "ECC", "NCC", "MIT", "NMIT")
TSALLIS_MEASURES = ("MIT", "NMIT")
INTERPOLATIONS = ("linear", "nearest", "bspline", "sinc")


@dataclass(frozen=True, kw_only=True)
class RegistrationSettings(Settings):
    measure: str = setting(
        "NMIT",
        "What is maximised: mutual information (MI), its normalised forms (NMI, ECC), "
        "cross correlation (NCC, for scans of one contrast), or the Tsallis forms (MIT, NMIT).",
        choices=MEASURES,
    )
    q: float = setting(
        1.0, "Entropic index of MIT and NMIT; 1 is Shannon's, and 0.8 to 1.1 is safe.", above=0
    )
    interpolation: str = setting(
        "linear", "How the registered volume is resampled.", choices=INTERPOLATIONS
    )
    fixed_resolution_mm: float = setting(
        0.0,
        "Paper method: full width at half maximum of the fixed scan's blur, in mm; "
        "0 takes its voxel size.",
        minimum=0,
        maximum=30,
    )
    moving_resolution_mm: float = setting(
        0.0,
        "Paper method: full width at half maximum of the moving scan's blur, in mm "
        "(about 8 for PET); 0 takes its voxel size.",
        minimum=0,
        maximum=30,
    )
