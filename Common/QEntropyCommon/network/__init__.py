"""The numpy runtime that the anatomy's and the lesions' networks share."""
