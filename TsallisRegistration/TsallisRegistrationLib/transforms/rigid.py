"""Rigid poses as 4 x 4 matrices that carry a fixed point to a moving point (LPS, mm)."""

import numpy as np
import SimpleITK as sitk

# Half a head's width: a turn counts as the distance it moves a point this far from the centre.
HEAD_RADIUS_MM = 70.0


def mapped(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """3 x N points under an affine matrix, in the points' own precision."""
    matrix = matrix.astype(points.dtype)
    # einsum rather than BLAS, whose threads cost more than so thin a product.
    result = np.einsum("ij,jn->in", matrix[:3, :3], points)
    result += matrix[:3, 3:]
    return result


def shift(offset_mm: np.ndarray) -> np.ndarray:
    matrix = np.eye(4)
    matrix[:3, 3] = offset_mm
    return matrix


def about(turn: np.ndarray, centre_mm: np.ndarray) -> np.ndarray:
    """The pose that applies a 3 x 3 rotation around a point."""
    matrix = shift(centre_mm - turn @ centre_mm)
    matrix[:3, :3] = turn
    return matrix


def _cayley_inverse(step_mm: np.ndarray) -> np.ndarray:
    """(I − K)⁻¹ = (I + K + k kᵀ) / (1 + k·k), where K v = k × v and k is half the turn."""
    k = step_mm[3:] / (2 * HEAD_RADIUS_MM)
    x, y, z = k.tolist()
    return (np.array([[1, -z, y], [z, 1, -x], [-y, x, 1]]) + k[:, None] * k) / (1 + k @ k)


def motion(step_mm: np.ndarray) -> np.ndarray:
    """Three shifts and three turns about the origin, all in mm, as a pose.

    The rotation is Cayley's (I - K)^-1 (I + K) = 2 (I - K)^-1 - I, which has a simple derivative.
    """
    matrix = shift(step_mm[:3])
    matrix[:3, :3] = 2 * _cayley_inverse(step_mm) - np.eye(3)
    return matrix


def step_gradient(step_mm: np.ndarray, by_matrix: np.ndarray) -> np.ndarray:
    """Chain rule: from derivatives by the 3 x 4 entries of `motion(step)` to those by the step."""
    inverse = _cayley_inverse(step_mm).T
    torque = inverse @ by_matrix[:, :3] @ inverse
    by_turn = (torque - torque.T)[(2, 0, 1), (1, 2, 0)] / HEAD_RADIUS_MM
    return np.concatenate([by_matrix[:, 3], by_turn])


def gap_mm(first: np.ndarray, second: np.ndarray, centre_mm: np.ndarray) -> float:
    """Root-mean-square distance between two poses over a head-sized sphere."""
    points = centre_mm[:, None] + HEAD_RADIUS_MM * np.hstack([np.eye(3), -np.eye(3)])
    return float(np.sqrt((mapped(first - second, points) ** 2).sum(axis=0).mean()))


def nearest_rotation(matrix: np.ndarray) -> np.ndarray:
    left, _, right = np.linalg.svd(matrix)
    left[:, 2] *= np.linalg.det(left @ right)
    return left @ right


def euler_transform(pose: np.ndarray, centre_mm: np.ndarray) -> sitk.Euler3DTransform:
    """The pose as turns about x, then y, then z around `centre_mm`, followed by a shift."""
    transform = sitk.Euler3DTransform()
    transform.SetComputeZYX(True)
    transform.SetCenter(centre_mm.tolist())
    transform.SetMatrix(nearest_rotation(pose[:3, :3]).ravel().tolist())
    transform.SetTranslation((pose[:3, :3] @ centre_mm + pose[:3, 3] - centre_mm).tolist())
    return transform
