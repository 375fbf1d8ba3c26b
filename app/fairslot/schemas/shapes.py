"""The shape of an FCA on the map."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from .base import Body, Code, omitted_if_none

MOST_VERTICES = 5_000


def _position(value: object) -> object:
    """A third number is an altitude, which is not modelled."""
    is_numbers = isinstance(value, list | tuple) and all(type(number) in (int, float) for number in value)
    if not (isinstance(value, list | tuple) and is_numbers and len(value) in (2, 3)):
        raise ValueError("A position is two numbers: [longitude, latitude]")
    longitude, latitude = value[:2]
    if not -90 <= latitude <= 90:
        raise ValueError(f"{latitude} is no latitude. Longitude comes first, as in [-74.2, 40.7]: are they swapped?")
    if not -360 <= longitude <= 360:
        raise ValueError(f"{longitude} is no longitude. Give degrees")
    return longitude, latitude


Position = Annotated[tuple[float, float], BeforeValidator(_position)]
Waypoints = Annotated[list[Position], Field(max_length=500)]


class LineString(Body):
    """A GeoJSON line. Its edges are great circles."""

    model_config = ConfigDict(extra="ignore")

    type: Literal["LineString"]
    """Its kind."""
    coordinates: list[Position] = Field(min_length=2, max_length=MOST_VERTICES)
    """Longitude and latitude."""


class Polygon(Body):
    """A GeoJSON polygon. Its edges are great circles."""

    model_config = ConfigDict(extra="ignore")

    type: Literal["Polygon"]
    """Its kind."""
    coordinates: list[list[Position]] = Field(min_length=1)
    """The outline, and then any holes. Each ends where it starts."""

    @model_validator(mode="after")
    def _check_rings(self) -> Self:
        if sum(map(len, self.coordinates)) > MOST_VERTICES:
            raise ValueError(f"A shape may have at most {MOST_VERTICES:,} points")
        if any(len(ring) < 4 or ring[0] != ring[-1] for ring in self.coordinates):
            raise ValueError("Each ring needs three corners or more, and its first point again at its end")
        return self


def _bare(value: Any) -> Any:
    """The geometry of a Feature, or of a collection's only Feature."""
    if isinstance(value, dict) and value.get("type") == "FeatureCollection":
        if not isinstance(features := value.get("features"), list) or len(features) != 1:
            raise ValueError("A FeatureCollection must hold exactly one Feature here")
        value = features[0]
    if isinstance(value, dict) and value.get("type") == "Feature":
        value = value.get("geometry")
    if isinstance(value, dict) and value.get("type") not in ("LineString", "Polygon"):
        raise ValueError("Give a GeoJSON LineString or Polygon")
    return value


def _centre(value: object) -> object:
    return value if isinstance(value, str) else _position(value)


class Circle(Body):
    """A circle on the Earth."""

    centre: Annotated[Code | tuple[float, float], BeforeValidator(_centre)]
    """An airport's IATA or ICAO code, or longitude and latitude."""
    radius_nm: float = Field(gt=0, allow_inf_nan=False)
    """In nautical miles."""


class Shape(Body):
    """Exactly one of `geometry`, `circle` and `airport`, with any filters."""

    geometry: Annotated[Annotated[LineString | Polygon, Field(discriminator="type")] | None, BeforeValidator(_bare)] = (
        omitted_if_none()
    )
    """GeoJSON, bare or in a Feature."""
    circle: Circle | None = omitted_if_none()
    """A flight that starts inside enters as it leaves the ground, as with a polygon."""
    airport: Code | None = omitted_if_none()
    """An IATA or ICAO code: its arrivals, as they land."""
    origins: list[Code] = []
    """Only flights from these airports."""
    destinations: list[Code] = []
    """Only flights to these airports."""
    carriers: list[Code] = []
    """Only these carriers' flights."""
    towards: Literal["left", "right", "both"] = "both"
    """For a line: only flights that cross it to this side, facing along it."""

    @model_validator(mode="before")
    @classmethod
    def _accept_geojson(cls, value: Any) -> Any:
        return {"geometry": value} if isinstance(value, dict) and "type" in value else value

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if sum(kind is not None for kind in (self.geometry, self.circle, self.airport)) != 1:
            raise ValueError("Give exactly one of geometry, circle and airport")
        if self.towards != "both" and not isinstance(self.geometry, LineString):
            raise ValueError("towards is for a line")
        return self
