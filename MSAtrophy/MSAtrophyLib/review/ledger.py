"""A study's reviews, in the folder `corrections`. Nothing in it is ever deleted.

A review belongs to scans, not to a name: its folder is called after a digest of their content, so
it follows a visit whose date or subject is corrected, and does not pass to a scan that replaces it.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path

from MSAtrophyLib.review.correction import Correction, write_correction
from QEntropyCommon.errors import InputError

CORRECTIONS, REVIEW_NAME, FORMAT_VERSION = "corrections", "review.json", 1
UNREVIEWED, ACCEPTED, CORRECTED, EXCLUDED = "unreviewed", "accepted", "corrected", "excluded"
# A reader judges by these. Each one's digest, by role.
SEEN_ROLES = ("t1", "flair")
Scans = Mapping[str, str]


@dataclass(frozen=True)
class Review:
    scans: Scans
    visit: str
    """The visit's folder when it was last reviewed."""
    accepted: bool = False
    exclude: str = ""
    correction: str = ""
    """The file, of those in its folder, that holds now."""
    rejected_changes: Mapping[str, list[list[float]]] = field(default_factory=dict)
    """By the baseline's `key_of`: the sign and the RAS point of each change since that is false."""
    taken: Mapping[str, str] = field(default_factory=dict)
    """The digests of the edited files that were last taken up, by name."""

    @property
    def state(self) -> str:
        corrected = self.correction or any(self.rejected_changes.values())
        states = {EXCLUDED: self.exclude, CORRECTED: corrected, ACCEPTED: self.accepted}
        return next((state for state, applies in states.items() if applies), UNREVIEWED)


def key_of(scans: Scans) -> str:
    seen = sorted((role, scans[role]) for role in SEEN_ROLES if role in scans)
    return hashlib.sha256(json.dumps(seen).encode()).hexdigest()[:16]


class Ledger:
    def __init__(self, output: Path) -> None:
        self._folder = output / CORRECTIONS

    @cached_property
    def reviews(self) -> dict[str, Review]:
        return {
            path.parent.name: _read(path) for path in sorted(self._folder.glob(f"*/{REVIEW_NAME}"))
        }

    def review_of(self, scans: Scans, visit: str) -> Review:
        """Also that of the same visit before it had one of these scans; else an empty one."""
        seen = {role: scans[role] for role in SEEN_ROLES if role in scans}
        keys = map(key_of, (seen, *({role: digest} for role, digest in seen.items())))
        found = next((self.reviews[key] for key in keys if key in self.reviews), None)
        return found or Review(seen, visit)

    def file_of(self, review: Review) -> Path | None:
        return self.folder_of(review) / review.correction if review.correction else None

    def folder_of(self, review: Review) -> Path:
        return self._folder / key_of(review.scans)

    def keep(self, review: Review) -> Review:
        """It appears whole or not at all."""
        (folder := self.folder_of(review)).mkdir(parents=True, exist_ok=True)
        draft = folder / "review.unfinished"
        draft.write_text(json.dumps({"format_version": FORMAT_VERSION, **asdict(review)}, indent=1))
        draft.replace(folder / REVIEW_NAME)
        self.reviews[folder.name] = review
        return review

    def keep_correction(
        self, review: Review, scans: Scans, correction: Correction | None
    ) -> Review:
        """For the `scans` that the reader saw. None gives the automatic result back."""
        review = replace(
            review, scans={role: scans[role] for role in SEEN_ROLES if role in scans}, correction=""
        )
        if correction is not None:
            (folder := self.folder_of(review)).mkdir(parents=True, exist_ok=True)
            write_correction(correction, draft := folder / "correction.unfinished")
            name = f"correction_{hashlib.sha256(draft.read_bytes()).hexdigest()[:12]}.npz"
            draft.replace(folder / name)
            review = replace(review, correction=name)
        return self.keep(review)


def _read(path: Path) -> Review:
    """A review that cannot be read must not pass for none."""
    try:
        content = json.loads(path.read_bytes())
        if content.pop("format_version") > FORMAT_VERSION:
            raise InputError(f"{path} is from a later QEntropy; update QEntropy.")
        return Review(**content)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is damaged; put it back from a copy, or move it away.") from error
