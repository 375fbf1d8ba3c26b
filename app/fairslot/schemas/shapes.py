"""The shape of an FCA on the map: a GeoJSON line or polygon, a circle or an airport, with any filters."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from .base import Body, Code, Reply, omitted_if_none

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
    """The GeoJSON type of the geometry."""
    coordinates: list[Position] = Field(min_length=2, max_length=MOST_VERTICES)
    """The line's points in order, each as longitude and latitude."""


def _check_rings(rings: list[list[tuple[float, float]]]) -> None:
    if sum(map(len, rings)) > MOST_VERTICES:
        raise ValueError(f"A shape may have at most {MOST_VERTICES:,} points")
    if any(len(ring) < 4 or ring[0] != ring[-1] for ring in rings):
        raise ValueError("Each ring needs three corners or more, and its first point again at its end")


class Polygon(Body):
    """A GeoJSON polygon. Its edges are straight in longitude and latitude, and take the short way round."""

    model_config = ConfigDict(extra="ignore")

    type: Literal["Polygon"]
    """The GeoJSON type of the geometry."""
    coordinates: list[list[Position]] = Field(min_length=1)
    """The outline, and then any holes. Each ends where it starts."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_rings(self.coordinates)
        return self


class MultiPolygon(Body):
    """Several GeoJSON polygons. A flight enters at the first that it meets."""

    model_config = ConfigDict(extra="ignore")

    type: Literal["MultiPolygon"]
    """The GeoJSON type of the geometry."""
    coordinates: list[Annotated[list[list[Position]], Field(min_length=1)]] = Field(min_length=1)
    """The rings of each polygon."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_rings([ring for rings in self.coordinates for ring in rings])
        return self


Geometry = Annotated[LineString | Polygon | MultiPolygon, Field(discriminator="type")]
_FILTERS = ("origins", "destinations", "carriers", "towards", "feature")
_NAMING_PROPERTIES = ("id", "name", "ident", "designator", "icao", "code")


def _unwrapped(shape: dict[str, Any]) -> dict[str, Any]:
    """The shape with a bare geometry. A filter that was written inside the GeoJSON counts as if it were beside it."""
    shape, node = dict(shape), shape.get("geometry")
    while isinstance(node, dict):
        for part in (node, node.get("properties")):
            shape = {name: part[name] for name in _FILTERS if isinstance(part, dict) and name in part} | shape
        if node.get("type") == "FeatureCollection":
            node = _chosen(node.get("features"), shape.get("feature"))
        elif node.get("type") == "Feature":
            node = node.get("geometry")
        else:
            break
    return shape | {"geometry": node}


def _geometry(value: object) -> object:
    if isinstance(value, dict) and value.get("type") not in ("LineString", "Polygon", "MultiPolygon"):
        raise ValueError("Give a GeoJSON LineString or Polygon, or a MultiPolygon")
    return value


def _chosen(features: object, wanted: object) -> object:
    """A collection's only Feature, or the one with this name or number."""
    if not isinstance(features, list) or not features:
        raise ValueError("This FeatureCollection holds no Feature")
    if wanted is None and len(features) <= 1:
        return features[0]

    names = [_names(feature) or [str(number)] for number, feature in enumerate(features, 1)]
    found = [f for f, own in zip(features, names, strict=True) if str(wanted).casefold() in map(str.casefold, own)]
    if not found and str(wanted).isdecimal():
        found = [feature for number, feature in enumerate(features, 1) if str(number) == str(wanted)]
    if not found:
        found = [feature for feature in features if str(wanted).casefold() in map(str.casefold, _values(feature))]
    if wanted is not None and len(found) == 1:
        return found[0]
    cause = "holds several Features" if wanted is None else f"has {len(found)} Features of that name"
    listed = ", ".join(own[0][:40] for own in names[:30]) + (", …" if names[30:] else "")
    raise ValueError(
        f'This FeatureCollection {cause}. It has {listed}. Choose one by name or number: add "feature": '
        f'"{names[0][0][:40]}" beside "type", or pass feature= to /v1/demand'
    )


def _names(feature: object) -> list[str]:
    if not isinstance(feature, dict):
        return []
    properties = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
    named = [value for key, value in properties.items() if key.casefold() in _NAMING_PROPERTIES]
    return [str(name) for name in (*named, feature.get("id")) if isinstance(name, str | int)]


def _values(feature: object) -> list[str]:
    properties = feature.get("properties") if isinstance(feature, dict) else None
    return [str(v) for v in properties.values() if isinstance(v, str | int)] if isinstance(properties, dict) else []


def _centre(value: object) -> object:
    if isinstance(value, str) and not (0 < len(value.strip()) <= 64 and value.strip().isprintable()):
        raise ValueError("Give an airport's code, or [longitude, latitude]")
    return value if isinstance(value, str) else _position(value)


class Circle(Body):
    """A circle on the Earth."""

    centre: Annotated[Code | tuple[float, float], BeforeValidator(_centre)]
    """An airport's IATA or ICAO code, or longitude and latitude."""
    radius_nm: float = Field(gt=0, allow_inf_nan=False)
    """The circle's radius, in nautical miles."""


class Feature(Reply):
    """A GeoJSON Feature. Only its geometry is kept."""

    type: Literal["Feature"]
    """What kind of GeoJSON object this is."""
    geometry: Geometry
    """A line or an area."""
    id: str | float | None = None
    """A name by which `feature` can choose it."""
    properties: dict[str, Any] | None = None
    """Any of their values is such a name too."""


class FeatureCollection(Reply):
    """GeoJSON Features, of which one is kept."""

    type: Literal["FeatureCollection"]
    """What kind of GeoJSON object this is."""
    features: list[Feature]
    """With several, `feature` chooses one."""


_GeoJson = Geometry | Feature | FeatureCollection | None


class Shape(Body):
    """Exactly one of `geometry`, `circle` and `airport`, with any filters."""

    geometry: Annotated[Geometry | None, BeforeValidator(_geometry, json_schema_input_type=_GeoJson)] = (
        omitted_if_none()
    )
    """GeoJSON: bare, in a Feature, or in a FeatureCollection."""
    feature: Annotated[str, Field(max_length=200, coerce_numbers_to_str=True)] | None = omitted_if_none()
    """Which Feature of a collection, by its id, its number from 1, or any property that it alone has."""
    circle: Circle | None = omitted_if_none()
    """A circle around an airport or a point. A flight that starts inside enters as it leaves the ground, as with a
    polygon."""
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
        if not isinstance(value, dict):
            return value
        return _unwrapped({"geometry": value} if "type" in value else value)

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if sum(kind is not None for kind in (self.geometry, self.circle, self.airport)) != 1:
            raise ValueError("Give exactly one of geometry, circle and airport")
        if self.towards != "both" and not isinstance(self.geometry, LineString):
            raise ValueError("towards is for a line")
        return self
