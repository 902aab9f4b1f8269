// Prints the dashboard's world map: an SVG path for each country, in the Equal Earth projection.
// Run it in a folder that has its packages:
//
//   npm install world-atlas@2 d3-geo@3 topojson-client topojson-simplify i18n-iso-countries
//   node draw_world.mjs > services/closebell/web/static/vendor/world.json

import { createRequire } from "node:module";
import { geoEqualEarth, geoPath } from "d3-geo";

const require = createRequire(import.meta.url);
const { merge } = require("topojson-client");
const { presimplify, quantile, simplify } = require("topojson-simplify");
const { numericToAlpha2 } = require("i18n-iso-countries");

const WIDTH = 2000;
// In square units of the drawing. A smaller country also gets a dot, and a smaller island is left out.
const SMALL_COUNTRY = 45;
const SMALL_ISLAND = 4;
const WITHOUT_NUMBER = { Kosovo: "XK", Somaliland: "SO", "N. Cyprus": "CY" };

const detailed = presimplify(require("world-atlas/countries-50m.json"));
const simple = simplify(detailed, quantile(detailed, 0.12));
const byCode = {};
for (const shape of detailed.objects.countries.geometries) {
  const code = WITHOUT_NUMBER[shape.properties.name] ?? numericToAlpha2(shape.id ?? "");
  if (code && code !== "AQ") (byCode[code] ??= []).push(shape);
}

const land = merge(detailed, Object.values(byCode).flat());
const path = geoPath(geoEqualEarth().rotate([-11, 0]).fitWidth(WIDTH, land)).digits(0);
const islands = (topology, shapes) =>
  merge(topology, shapes).coordinates.map((coordinates) => ({ type: "Polygon", coordinates }));

const countries = {};
for (const [code, shapes] of Object.entries(byCode).sort()) {
  const [largest] = islands(detailed, shapes).sort((a, b) => path.area(b) - path.area(a));
  const drawn = islands(simple, shapes).filter((island) => {
    const area = path.area(island);
    // Simplifying can turn a tiny ring inside out, so that it covers the globe.
    return area > SMALL_ISLAND && area < 2 * path.area(largest);
  });
  countries[code] = { path: drawn.map(path).join("") };
  if (path.area(largest) < SMALL_COUNTRY)
    countries[code].dot = path.centroid(largest).map(Math.round);
}
console.log(
  JSON.stringify({ width: WIDTH, height: Math.ceil(path.bounds(land)[1][1]), countries }),
);
