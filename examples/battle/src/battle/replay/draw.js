// Draws the map and one moment of the story. Names reach the canvas only as text.

const COLOURS = {
  penetrator: "#ff6b5e", fighter: "#62b6ff", picket: "#4fd6b0", radar: "#4fd6b0",
  base: "#62b6ff", site: "#c79bff", target: "#f2f5fa", ruin: "#ff9f43",
  shot: "#ffe27a", kill: "#ffe27a", strike: "#ff9f43", route: "#ff6b5e",
  sky: "#0c1420", area: "#111c2c", grid: "#1b2a40", border: "#38506f", label: "#8fa1b8",
};
// In minutes: how long a trail is, and how long a burst shows.
const TRAIL = 2.5, BURST = 3;

// Outlines in pixels around a point, with the nose up.
const star = (points, outer, inner) => Array.from({ length: 2 * points }, (_, index) => {
  const angle = (Math.PI * index) / points, radius = index % 2 ? inner : outer;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)];
});
const SHAPES = {
  penetrator: [[0, -7], [6, 5], [0, 2], [-6, 5]],
  fighter: [[0, -8], [2, -1], [6, 4], [1.5, 3], [0, 6], [-1.5, 3], [-6, 4], [-2, -1]],
  picket: [[0, -9], [2, -3], [10, 1], [2, 1], [1, 6], [4, 8], [-4, 8], [-1, 6], [-2, 1], [-10, 1], [-2, -3]],
  radar: star(8, 4.5, 4.5),
  base: [[-6, -6], [6, -6], [6, 6], [-6, 6]],
  site: star(2, 7, 7),
  target: star(5, 10, 4.5),
  ruin: star(5, 10, 4.5),
  shot: star(4, 3.5, 3.5),
  kill: star(4, 5.5, 1.3).map(([x, y]) => [(x - y) * Math.SQRT1_2, (x + y) * Math.SQRT1_2]),
  strike: star(8, 10, 4),
  route: [[-9, -0.7], [9, -0.7], [9, 0.7], [-9, 0.7]],
};

function drawSymbol(pen, kind, [x, y], heading = 0, alpha = 1) {
  pen.save();
  pen.translate(x, y);
  pen.rotate(heading);
  pen.beginPath();
  SHAPES[kind].forEach((corner) => pen.lineTo(...corner));
  Object.assign(pen, { globalAlpha: alpha, fillStyle: COLOURS[kind] });
  pen.fill();
  pen.restore();
}

function drawLine(pen, points, colour, alpha, dash = [], lineWidth = 1) {
  Object.assign(pen, { globalAlpha: alpha, strokeStyle: COLOURS[colour], lineWidth });
  pen.setLineDash(dash);
  pen.beginPath();
  points.forEach((point) => pen.lineTo(...point));
  pen.stroke();
}

function drawRing(pen, centre, radius, colour, alpha, wash, dash = []) {
  Object.assign(pen, { strokeStyle: COLOURS[colour], fillStyle: COLOURS[colour], lineWidth: 1 });
  pen.setLineDash(dash);
  pen.beginPath();
  pen.arc(...centre, radius, 0, 2 * Math.PI);
  pen.globalAlpha = wash;
  pen.fill();
  pen.globalAlpha = alpha;
  pen.stroke();
}

function drawLabel(pen, text, [x, y], below, colour) {
  Object.assign(pen, {
    globalAlpha: 1, font: "11px system-ui, sans-serif", textAlign: "center", lineJoin: "round",
    lineWidth: 3, strokeStyle: COLOURS.sky, fillStyle: COLOURS[colour],
  });
  pen.setLineDash([]);
  pen.strokeText(text, x, y + below);
  pen.fillText(text, x, y + below);
}

function drawGround(pen, project) {
  const { size, sectors: [columns, rows] } = map;
  const corners = [[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]
    .map(([x, y]) => project({ x: x * size.x, y: y * size.y }));
  drawLine(pen, corners, "border", 1, [], 2);
  pen.fillStyle = COLOURS.area;
  pen.fill();
  for (let column = 1; column < columns; column++) {
    drawLine(pen, [0, size.y].map((y) => project({ x: (size.x * column) / columns, y })), "grid", 1);
  }
  for (let row = 1; row < rows; row++) {
    drawLine(pen, [0, size.x].map((x) => project({ x, y: (size.y * row) / rows })), "grid", 1);
  }
}

function drawRanges(pen, project, zoom) {
  for (const { at, range } of map.radars) drawRing(pen, project(at), range * zoom, "radar", 0.3, 0.035);
  for (const { at, range } of map.bases) drawRing(pen, project(at), range * zoom, "base", 0.3, 0, [2, 5]);
  for (const { at, range } of map.sites) drawRing(pen, project(at), range * zoom, "site", 0.5, 0.08);
  for (const { points } of map.routes) drawLine(pen, points.map(project), "route", 0.35, [6, 5]);
  for (const { points } of map.patrols) drawLine(pen, points.map(project), "picket", 0.4, [6, 5]);
}

function drawPlaces(pen, project, damages, hasLabels) {
  const label = (...parts) => hasLabels && drawLabel(pen, ...parts);
  for (const [kind, places] of [["radar", map.radars], ["base", map.bases], ["site", map.sites]]) {
    for (const { name, at } of places) {
      drawSymbol(pen, kind, project(at));
      label(name, project(at), kind === "radar" ? 18 : -12, kind);
    }
  }
  map.targets.forEach(({ name, at }, index) => {
    const { hits, is_destroyed } = damages[index] ?? {};
    const kind = is_destroyed ? "ruin" : "target";
    drawSymbol(pen, kind, project(at));
    label(hits ? `${name}, ${hits} ${hits === 1 ? "hit" : "hits"}` : name, project(at), 23, kind);
  });
  for (const { name, points } of map.routes) label(name, project(points[0]), -12, "route");
  for (const { name, points } of map.patrols) label(name, project(points[0]), -8, "picket");
}

function trailOf(leg, time) {
  const trail = [positionOn(leg.course, time)];
  for (; leg && leg.stop > time - TRAIL; leg = leg.previous) {
    trail.push(positionOn(leg.course, Math.max(leg.start, time - TRAIL)));
  }
  return trail;
}

function drawAction(pen, { project, zoom }, { time, aloft, shots, kills, strikes }) {
  const burst = (at, since, colour, radius) => {
    const age = (time - since) / BURST;
    if (age >= 0 && age < 1) drawRing(pen, project(at), 5 + radius * age, colour, 1 - age, 0.35 * (1 - age));
    return age < 1;
  };
  for (const { time: since, details: { at } } of kills) {
    drawSymbol(pen, "kill", project(at), 0, burst(at, since, "kill", 18) ? 1 : 0.5);
  }
  for (const { time: since, details: { at } } of strikes) {
    if (burst(at, since, "strike", 30)) drawSymbol(pen, "strike", project(at));
  }
  for (const { time: since, details: { from, aim, arrival } } of shots) {
    // A fighter's shot takes no time, so each shot lingers for a minute.
    if (time > arrival + 1) continue;
    const share = time < arrival ? (time - since) / (arrival - since) : 1;
    const head = project({ x: from.x + (aim.x - from.x) * share, y: from.y + (aim.y - from.y) * share });
    const alpha = Math.min(1, arrival + 1 - time);
    drawLine(pen, [project(from), head], "shot", alpha, [], 1.5);
    drawSymbol(pen, "shot", head, 0, alpha);
  }
  for (const leg of aloft) {
    const trail = trailOf(leg, time).map(project);
    if (leg.range) drawRing(pen, trail[0], leg.range * zoom, "picket", 0.3, 0.035);
    drawLine(pen, trail, leg.kind, 0.45, [], 1.5);
    drawSymbol(pen, leg.kind, trail[0], leg.heading);
  }
}

function drawScale(pen, { zoom, height }) {
  const kilometres = 10 ** Math.floor(Math.log10(200 / zoom));
  const [left, right, y] = [28, 28 + kilometres * zoom, height - 20];
  drawLine(pen, [[left, y - 4], [left, y], [right, y], [right, y - 4]], "label", 1);
  drawLabel(pen, `${kilometres} km`, [(left + right) / 2, y], -8, "label");
}

function drawMap(pen, view, story) {
  const within = (area) => ({ x, y }) => view.project({ x: x + area * map.size.x, y });
  const hasLabels = map.size.x * view.zoom > 260;
  map.areas.forEach((_, area) => drawGround(pen, within(area)));
  map.areas.forEach((_, area) => drawRanges(pen, within(area), view.zoom));
  drawAction(pen, view, story);
  map.areas.forEach((targets, area) => {
    drawPlaces(pen, within(area), targets.map((name) => story.damage.get(name)), hasLabels);
  });
  drawScale(pen, view);
}

