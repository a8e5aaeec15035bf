"""Series that could be taken for the T1, the T2 or the FLAIR, and should lose."""

import pytest

from dicom_export import tiny

FINE, USUAL, THICK = tiny(1.5, 60), tiny(), tiny(3, 32)
GRADIENT = {"ScanningSequence": "GR"}


def timed(repetition, echo, inversion=None, flip=None, **tags):
    names = ("RepetitionTime", "EchoTime", "InversionTime", "FlipAngle")
    numbers = zip(names, (repetition, echo, inversion, flip), strict=True)
    return {name: number for name, number in numbers if number} | tags


def lowered(image, by_mm):
    image = image + 0
    image.SetOrigin((0, 0, -by_mm))
    return image


@pytest.mark.parametrize(
    ("name", "tags"),
    [
        ("3D FIESTA-C", timed(6, 2.7)),
        ("IAC", timed(6, 2.7, flip=55, **GRADIENT)),
        ("3D GRE", timed(20, 4, flip=25, **GRADIENT)),
        ("t1_fl3d", timed(20, 4, flip=25, **GRADIENT)),
        ("WMnMPRAGE", timed(10, 4, 500)),
        ("MPRAGE thalamus", timed(4500, 3, 500)),
        ("BIAS_64CH", timed(250, 1)),
        ("prescan", timed(250, 1)),
        *(
            (f"T1 {words}", timed(2300, 3, 900))
            for words in (
                *("postGd", "PostContrast", "no FS +C", "CIV", "MDC", "POS", "pós", "mit KM"),
                *("con contraste", "avec gado", "POSTGAD", "с контрастом", "ND"),  # noqa: RUF001
            )
        ),
        ("T1", timed(2300, 3, 900, ContrastBolusIngredient="GADOLINIUM")),
        ("T1", timed(2300, 3, 900, ContrastBolusVolume=7)),
        ("T1", timed(2300, 3, 900, ImageType=["ORIGINAL", "PRIMARY", "M", "ND"])),
    ],
)
def test_a_plain_mprage_beats_a_finer_and_later_rival(export, listed, name, tags):
    export(1, "t1_mprage", "mprage", USUAL, ContrastBolusAgent="NO CONTRAST")
    export(2, name, "none", FINE, **tags)
    found = listed()
    assert (found.tables["series"]["chosen"], found.warnings) == (["yes", "no"], ())


@pytest.mark.parametrize(
    "words", ["pre gad", "preGd", "non-contrast", "w/o contrast", "sem contraste", "ohne KM"]
)
def test_a_denied_agent_is_no_agent(export, listed, words):
    export(1, f"T1 {words}", "mprage")
    assert listed().warnings == ()


@pytest.mark.parametrize(
    ("name", "tags"),
    [
        ("mp2rage_UNI", timed(5000, 3, ImageType=["DERIVED", "PRIMARY", "M", "UNI"])),
        ("", timed(500, 12, ScanningSequence="SE")),
    ],
)
def test_a_thick_t1_beats_a_calibration_and_a_gradient_echo_that_might_be_one(
    export, listed, name, tags
):
    export(1, name, "none", THICK, **tags)
    export(2, "BIAS_64CH", "none", USUAL, **timed(250, 1))
    export(3, "3D", "none", FINE, **timed(20, 4))
    assert listed().tables["series"]["chosen"] == ["yes", "no", "no"]


@pytest.mark.parametrize(("name", "tags"), [("B0 NS", {}), ("", {"EchoPulseSequence": "GRADIENT"})])
def test_a_field_map_is_no_t1(export, listed, name, tags):
    export(1, name, "none", **timed(600, 7, **tags))
    assert listed().tables["series"]["kind"] == [""]


@pytest.mark.parametrize("name", ["3DDIR", "Sag Cube Double IR", "spc_ir_sag", "doppia IR", ""])
def test_a_thick_flair_beats_a_dir(export, listed, name):
    export(1, "FLAIR", "flair", THICK)
    export(2, name, "none", FINE, **timed(7500, 300, 3000))
    assert listed().tables["series"]["chosen"] == ["yes", "no"]


@pytest.mark.parametrize(
    ("name", "drop_mm", "tags"),
    [
        ("T2", 170, {}),
        ("T2", 0, {"BodyPartExamined": "CSPINE"}),
        *((name, 0, {}) for name in ("HWS", "moelle cervicale", "coluna dorsal", "T2 Rückenmark")),
    ],
)
def test_the_brains_t2_beats_the_cords(export, listed, name, drop_mm, tags):
    export(1, "T2", "t2")
    export(2, name, "t2", lowered(FINE, drop_mm), **tags)
    assert listed().tables["series"]["chosen"] == ["yes", "no"]


def test_visits_stay_on_one_protocol_and_a_close_choice_is_said(export, listed):
    for day in ("20200101", "20210101", "20220101"):
        export(1, "T1", "mprage", USUAL, StudyDate=day)
    export(2, "T1 new", "mprage", FINE, StudyDate="20220101", RepetitionTime=1900)
    export(1, "T1", "mprage", USUAL, PatientID="other")
    export(2, "T1", "mprage", FINE, PatientID="other")
    series = listed().tables["series"]
    assert series["chosen"] == ["yes", "yes", "yes", "no", "no", "yes"]
    assert "unlike the other visits" in series["reason"][3]
    assert series["doubt"][5] == "is hardly better than series 1"


def test_a_change_of_distortion_correction_is_noted(export, listed):
    for day, mark in (("20200101", "ND"), ("20210101", "DIS3D")):
        export(1, "T1", "mprage", StudyDate=day, ImageType=["ORIGINAL", "PRIMARY", "M", mark])
    assert "distortion correction on" in listed().tables["study"]["notes"][1]


def test_words_in_the_id_do_not_change_what_a_series_is(export, listed):
    who = {"PatientID": "dir-spine-GE-7", "Manufacturer": "GE"}
    export(1, "Sag DIR", "flair", **who)
    export(2, "T2 spine", "t2", **who)
    series = listed().tables["series"]
    assert (series["kind"], series["scanner"][0]) == (["", ""], "GE One 3 T")
