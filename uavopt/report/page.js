// The report's map. web_map.py gives its data. A name only ever goes into the page as text.
"use strict";

const plan = JSON.parse(document.getElementById("map-data").textContent);
const { dots, uavs } = plan;
const UNSERVED = { color: "#d00000", fillColor: "#000", fillOpacity: 0.85 };
const BY_TOWER = "#707070";
const MOST_NAMES = 80, MOST_NUMBERED_UAVS = 150;

const map = L.map("map", {
  crs: plan.tiles ? L.CRS.EPSG3857 : L.CRS.Simple,
  minZoom: plan.tiles ? 2 : -12,
  maxZoom: plan.tiles ? 20 : 4,
  zoomSnap: 0.25,
  renderer: L.canvas({ tolerance: 3 }),
});
const everything = L.latLngBounds([...dots.at, ...uavs.map((uav) => uav.at), ...plan.links.flat(), ...plan.moves.flat()]);
const isWide = map.getSize().x > 900; // enough for the switches to stay open beside the plan
map.fitBounds(everything, {
  paddingTopLeft: [45, 45],
  paddingBottomRight: [isWide ? 270 : 45, 45],
  maxZoom: plan.tiles ? 17 : 1,
});
const firstZoom = map.getZoom();

const count = (number) => number.toLocaleString("en");
const users = (number) => `${count(number)} ${number === 1 ? "user" : "users"}`;

function text(...lines) {
  const box = document.createElement("div");
  for (const line of lines.filter(Boolean)) {
    box.appendChild(document.createElement("div")).textContent = line;
  }
  return box;
}

// A dot's area is in proportion to its people, as far as it can still be seen.
const largest = dots.people.reduce((a, b) => Math.max(a, b));
const total = dots.people.reduce((a, b) => a + b);
const areaEach = Math.min(45000 / total, 1900 / largest, 80);
const smallestRadius = dots.at.length > 2000 ? 1.2 : 3.5;

function radius(number) {
  const zoomedIn = Math.max(0, map.getZoom() - firstZoom);
  const growth = dots.at.length > 2000 ? Math.min(1.6 ** zoomedIn, 4) : 1;
  return growth * Math.max(Math.sqrt((areaEach * number) / Math.PI), smallestRadius);
}

function describeDot(dot) {
  const unserved = dots.people[dot] - dots.served[dot], own = dots.uavs[dot];
  const residents = dots.residents[dot] > dots.people[dot] ? dots.residents[dot] : 0;
  const unservedResidents = Math.round((residents * unserved) / dots.people[dot]);
  return text(
    dots.title[dot],
    residents && `${count(residents)} residents`,
    users(dots.people[dot]) + (dots.indoors[dot] ? `, ${count(dots.indoors[dot])} indoors` : ""),
    unserved && `${users(unserved)} NOT SERVED` + (residents ? ` (about ${count(unservedResidents)} residents)` : ""),
    dots.served[dot] && !own.length && "Served by a tower",
    own.length && `Served by UAV ${own.slice(0, 12).join(", ")}${own.length > 12 ? ", …" : ""}`,
    own.length && `Worst link: ${dots.loss[dot]} dB over ${count(dots.range[dot])} m`,
  );
}

function describeUav(uav, number) {
  return text(
    `UAV ${number}`,
    uav.overloaded ? `CANNOT SERVE its ${users(uav.people)} within its limits`
      : uav.relay ? "A relay" : `Serves ${users(uav.people)}`,
    `${uav.height} m above the ground` + (uav.relay ? "" : `, at ${uav.power}`),
    uav.tethered && "On a tether",
    uav.isNew && "At a new position",
    "channel" in uav && `Channel ${uav.channel}`,
    plan.tiles && `${uav.at[0].toFixed(6)}, ${L.latLng(uav.at).wrap().lng.toFixed(6)}`,
  );
}

// Dots that say who they are when hovered, and show their links meanwhile.
function dotLayer(markers) {
  const links = L.polyline([], { color: "#000", weight: 1.5, interactive: false }).addTo(map);
  map.on("zoomend", () => markers.forEach((one) => one.setRadius(radius(one.options.people))));
  return L.featureGroup(markers)
    .bindTooltip((marker) => describeDot(marker.options.dot), { sticky: true })
    .on("mouseover", ({ propagatedFrom: { options: { dot } } }) =>
      links.setLatLngs(dots.uavs[dot].map((uav) => [dots.at[dot], uavs[uav].at])).bringToFront())
    .on("mouseout", () => links.setLatLngs([]));
}

function servedDots() {
  const largestFirst = [...dots.at.keys()].sort((a, b) => dots.people[b] - dots.people[a]);
  return dotLayer(largestFirst.filter((dot) => dots.served[dot]).map((dot) =>
    L.circleMarker(dots.at[dot], {
      dot, people: dots.people[dot], radius: radius(dots.people[dot]),
      fillColor: uavs[dots.uavs[dot][0]]?.colour ?? BY_TOWER, fillOpacity: 0.85,
      color: "#fff", weight: 1, stroke: dots.at.length <= 2000,
    })));
}

function unservedDots() {
  return dotLayer(dots.unserved.map(([dot, at]) => {
    const unserved = dots.people[dot] - dots.served[dot];
    const weight = dots.at.length > 2000 ? 1 : 3;
    return L.circleMarker(at, { dot, people: unserved, radius: radius(unserved), weight, ...UNSERVED });
  }));
}

function uavMarker(uav, number) {
  if (uavs.length > MOST_NUMBERED_UAVS) {
    return L.circleMarker(uav.at, { radius: 4, color: "#000", weight: 2, fillColor: "#fff", fillOpacity: 1 });
  }
  const width = number > 99 ? 32 : 24; // UAVs above one spot are drawn side by side
  const before = uavs.slice(0, number).filter((other) => L.latLng(other.at).equals(uav.at)).length;
  const iconAnchor = [width / 2 - before * (width + 4), 11];
  const icon = L.divIcon({ className: "uav", html: String(number), iconSize: [width, 22], iconAnchor });
  return L.marker(uav.at, { icon, zIndexOffset: 1000 })
    .on("add", ({ target }) => (target.getElement().style.boxShadow = `0 0 0 3px ${uav.relay ? "#000" : uav.colour}`));
}

// The names of the largest places in view, as far as they keep out of each other's way.
function nameLayer() {
  const layer = L.layerGroup(), ruler = document.createElement("canvas").getContext("2d");
  ruler.font = "12px system-ui, sans-serif";
  const boxAround = (point, half) => L.bounds(point.subtract(half), point.add(half));

  function place() {
    layer.clearLayers();
    const view = map.getBounds(), shown = uavs.filter((uav) => view.contains(uav.at));
    const frame = L.bounds([0, 0], map.getSize());
    const taken = shown.map((uav) => boxAround(map.latLngToContainerPoint(uav.at), [14, 13]));
    for (const dot of dots.named.filter((one) => view.contains(dots.at[one])).slice(0, 5 * MOST_NAMES)) {
      const point = map.latLngToContainerPoint(dots.at[dot]), gap = radius(dots.people[dot]) + 2;
      const [across, up] = [ruler.measureText(dots.title[dot]).width / 2, 7];
      const box = [[gap + across, 0], [-gap - across, 0], [0, -gap - up], [0, gap + up]]
        .map((shift) => boxAround(point.add(shift), [across, up]))
        .find((one) => frame.contains(one) && !taken.some((other) => other.overlaps(one)));
      if (!box || taken.length - shown.length >= 2 * MOST_NAMES) continue;
      taken.push(box, boxAround(point, [gap - 3, gap - 3]));
      const icon = L.divIcon({ className: "name", html: text(dots.title[dot]), iconSize: null, iconAnchor: point.subtract(box.min) });
      L.marker(dots.at[dot], { icon, interactive: false, keyboard: false }).addTo(layer);
    }
  }
  map.on("moveend", place);
  place();
  return layer;
}

function routeLayer(flying) {
  const style = { color: "#222", weight: 2, dashArray: "6 5" };
  return L.layerGroup(flying.flatMap(([number, uav]) => [
    L.polyline(uav.route, style).bindTooltip(`Route of UAV ${number}`, { sticky: true }),
    L.circleMarker(uav.route[0], { radius: 5, color: "#222", fillColor: "#fff", fillOpacity: 1 })
      .bindTooltip(`Pad of UAV ${number}`),
  ]));
}

function changeLayer() {
  const style = { color: "#b0008f", weight: 3, fillOpacity: 0 };
  return L.layerGroup([
    ...plan.moves.map((ends) => L.polyline(ends, { ...style, dashArray: "2 7", interactive: false })),
    ...plan.moves.map(([from, to]) => L.circleMarker(from, { ...style, radius: 6 })
      .bindTooltip(to ? "An old station, which moves" : "An old station, which is given up")),
    ...uavs.filter((uav) => uav.isNew).map((uav) => L.circleMarker(uav.at, { ...style, radius: 22, interactive: false })),
  ]);
}

function addKey() {
  const key = L.control({ position: "bottomright" }), width = 2 * radius(largest) + 12;
  const row = (r, style, label) =>
    `<div><svg width="${width}" height="${2 * r + 4}"><circle cx="50%" cy="50%" r="${r}" ${style}/></svg>${label}</div>`;
  const sizes = largest >= 20 && dots.at.length <= 2000 ? [largest, Math.round(largest / 10)] : [largest];
  key.onAdd = () => Object.assign(L.DomUtil.create("div", "key"), {
    innerHTML: sizes.map((number) => row(radius(number), 'fill="#8a8a8a"', users(number))).join("")
      + (dots.unserved.length ? row(5, `stroke="${UNSERVED.color}" stroke-width="3"`, "Not served") : "")
      + (plan.signal?.key ?? []).map(([label, [r, g, b, opacity]]) =>
        row(7, `fill="rgb(${255 * r} ${255 * g} ${255 * b})" fill-opacity="${opacity}"`, label)).join(""),
  });
  key.addTo(map);
  map.on("zoomend", () => map.getZoom() > firstZoom && dots.at.length > 2000 ? key.remove() : key.addTo(map));
}

// The layers, from the ground up. Each that has something to show gets a switch.
const flying = [...uavs.entries()].filter(([, uav]) => uav.route);
const layers = {
  "Relief": plan.relief && L.imageOverlay(plan.relief.image, plan.relief.corners, { pane: "tilePane", zIndex: 2 }),
  "Signal": plan.signal && L.imageOverlay(plan.signal.image, plan.signal.corners, { pane: "tilePane", zIndex: 3 }),
  "No-fly zones": plan.zones.length && L.featureGroup(plan.zones.map(([rings, title]) =>
    L.polygon(rings, { color: "#d00000", weight: 1.5, dashArray: "4 3", fillOpacity: 0.15 })
      .bindTooltip(() => text(title), { sticky: true }))),
  "Routes": flying.length && routeLayer(flying),
  "Sites": plan.sites.length && L.layerGroup(plan.sites.map(([at, name]) =>
    L.circleMarker(at, { radius: 3, color: "#333", weight: 1.5, fillOpacity: 0 })
      .bindTooltip(() => text(name || "Site", name && "A site for a UAV")))),
  "People served": servedDots(),
  "People not served": dots.unserved.length && unservedDots(),
  "Backhaul": plan.links.length && L.polyline(plan.links, { color: "#000", weight: 3, interactive: false }),
  "Bases, gateways and towers": plan.masts.length && L.layerGroup(plan.masts.map(([at, kind, title]) =>
    L.circleMarker(at, { radius: kind === "base" ? 13 : 8, color: "#000", weight: 3, fillOpacity: 1, fillColor: { tower: BY_TOWER, gateway: "gold", base: "#fff", tether: "#ccc" }[kind] })
      .bindTooltip(() => text(title)))),
  "Changes": (plan.moves.length || uavs.some((uav) => uav.isNew)) && changeLayer(),
  "Names": dots.named.length && nameLayer(),
  "UAVs": uavs.length && L.layerGroup(uavs.map((uav, number) =>
    uavMarker(uav, number).bindTooltip(() => describeUav(uav, number), { offset: [12, 0] }))),
};
const switches = L.control.layers(null, null, { collapsed: !isWide }).addTo(map);
for (const [name, layer] of Object.entries(layers).filter(([, one]) => one)) {
  switches.addOverlay(layer.addTo(map), name);
}
if (plan.unused.length) {  // thousands would hide the people, so they are drawn only when asked for
  const unused = L.layerGroup().once("add", () => plan.unused.forEach(([at, , title]) =>
    L.circleMarker(at, { radius: 2, stroke: false, fillColor: "#555", fillOpacity: 0.6 })
      .bindTooltip(() => text(title)).addTo(unused).bringToBack()));
  switches.addOverlay(unused, "Unused bases, gateways and towers");
}
if (plan.tiles?.sitesOnly && !location.protocol.startsWith("http")) {
  const { lat, lng } = everything.getCenter().wrap();
  const there = `https://www.openstreetmap.org/#map=${Math.round(firstZoom)}/${lat.toFixed(4)}/${lng.toFixed(4)}`;
  map.attributionControl.addAttribution(`<a href="${there}" target="_blank">Street map of this area</a>`);
} else if (plan.tiles) {
  const options = { attribution: plan.tiles.credit, referrerPolicy: "origin", maxNativeZoom: 19, maxZoom: 20 };
  const streets = L.tileLayer(plan.tiles.url, options)
    .on("add", () => plan.relief && layers.Relief.setOpacity(0.4))
    .on("remove", () => plan.relief && layers.Relief.setOpacity(1))
    .on("tileerror", () => map.attributionControl.setPrefix("The street map could not be loaded"));
  switches.addOverlay(streets, "Street map (uses the internet)");
}
map.attributionControl.setPrefix("Leaflet");
L.control.scale({ imperial: false }).addTo(map);
addKey();
