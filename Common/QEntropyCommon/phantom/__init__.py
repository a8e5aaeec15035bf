"""A generated head with known volumes, pose and atrophy, for the demo and the self-tests.

head = Phantom(seed=1, lesion_count=8)
t1 = head.scan("T1", 1.5)
later = head.with_loss(1.0).scan("T1", 1.5, pose=pose((2, 0, 3), (1, -2, 0)), seed=2)
head.volumes_ml["brain"], head.labels(t1)
"""

from QEntropyCommon.phantom.demo import DemoPatient, demo_patient
from QEntropyCommon.phantom.patient import CONTRASTS, Phantom, pose

__all__ = ["CONTRASTS", "DemoPatient", "Phantom", "demo_patient", "pose"]
