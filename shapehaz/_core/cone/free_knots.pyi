from .convex_cone import ConvexCone

class FreeKnotCone(ConvexCone):
    def merge_close_knots(self) -> None: ...
