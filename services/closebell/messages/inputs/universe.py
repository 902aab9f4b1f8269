"""What a `size_segment` index is told."""

from typing import Literal

from closebell.messages.base import Terms


class SizeSegmentTerms(Terms):
    """The fields of `index` that only the method `size_segment` takes."""

    segment: Literal["large", "mid", "small", "standard", "investable"] | None = None
