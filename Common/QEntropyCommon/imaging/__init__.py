"""Work on arrays that any contrast and any module needs."""
