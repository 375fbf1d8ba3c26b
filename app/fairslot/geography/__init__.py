"""Where things are: airports, paths and shapes, and the legs, departures and exemptions that follow from them."""
