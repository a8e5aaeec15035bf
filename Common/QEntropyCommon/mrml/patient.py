"""The generated patient's scans as nodes, so that a first run needs no data."""

import functools

import SimpleITK as sitk
import slicer

from QEntropyCommon.mrml.jobs import Job
from QEntropyCommon.mrml.nodes import LABEL_MAP, VOLUME, Node, output_node
from QEntropyCommon.mrml.volumes import write_volume
from QEntropyCommon.phantom import Phantom, demo
from QEntropyCommon.progress import Progress

# The three panels share one patient, who takes some seconds to generate.
generated_patient = functools.cache(demo.demo_patient)


def patient_job(*keys: str) -> Job[dict[str, Node]]:
    """Adds these of `DemoPatient.scans` to Slicer's scene; "labels" is the truth for the T1."""
    scene = slicer.mrmlScene

    def compute(progress: Progress) -> dict[str, sitk.Image]:
        progress.step(0, "Generating the patient")
        images = dict(generated_patient().scans)
        if "labels" in keys:
            images["labels"] = Phantom(lesion_count=demo.LESIONS).labels(images["t1"])
        return images

    def add(key: str, image: sitk.Image) -> Node:
        if key == "labels":
            return write_volume(image, output_node(scene, None, LABEL_MAP, "Generated true labels"))
        name = key.upper().replace("FOLLOWUP_", "follow-up ")
        return write_volume(image, output_node(scene, None, VOLUME, f"Generated {name}"))

    return Job(scene, compute, lambda images: {key: add(key, images[key]) for key in keys})
