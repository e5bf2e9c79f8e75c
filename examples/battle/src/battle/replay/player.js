// The controls, the view and the panel. Names reach the document only as text nodes.

const byId = (id) => document.getElementById(id);
const [canvas, slider, playButton] = ["map", "time", "play"].map(byId);
const LEGEND = {
  penetrator: "Penetrator", fighter: "Fighter", route: "Route of a raid", base: "Fighter base",
  target: "Target", site: "Missile site", ruin: "Destroyed target", radar: "Radar",
  strike: "Strike", picket: "Airborne radar", kill: "Kill", shot: "Shot",
};

let now = 0;
let frame = null;
const view = {
  project: ({ x, y }) => [
    view.width / 2 + (x - view.x) * view.zoom,
    view.height / 2 - (y - view.y) * view.zoom,
  ],
};

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

// Clears a canvas, and gives a pen that measures in CSS pixels.
function penFor(target, width, height) {
  Object.assign(target, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = target.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return pen;
}

const lines = events.says.map(({ time, object, details }) => {
  const text = `${object.replace(/^area0\//, "")} ${details}`;
  return { time, item: element("li", element("time", time.toFixed(2)), element("span", text)) };
});

function showPanel({ aloft, shots, kills, strikes, damage }) {
  const flying = (kind) => aloft.filter((leg) => leg.kind === kind).length;
  const score = {
    "Penetrators": flying("penetrator"), "Fighters aloft": flying("fighter"), "Shots": shots.length,
    "Kills": kills.length, "Strikes": strikes.length,
    "Targets lost": [...damage.values()].filter((target) => target.is_destroyed).length,
  };
  byId("score").replaceChildren(...Object.entries(score).map(
    ([name, count]) => element("div", element("dt", name), element("dd", count)),
  ));
  byId("clock").textContent = `${now.toFixed(1)} min`;
  for (const { time, item } of lines) item.hidden = time > now;
}

function show(time = now) {
  slider.value = now = Math.min(Math.max(time, 0), end);
  const story = storyAt(now);
  drawMap(penFor(canvas, view.width, view.height), view, story);
  showPanel(story);
}

function fit() {
  let [west, east, south, north] = [0, map.size.x, 0, map.size.y];
  for (const { x, y } of map.routes.flatMap((route) => route.points)) {
    [west, east] = [Math.min(west, x), Math.max(east, x)];
    [south, north] = [Math.min(south, y), Math.max(north, y)];
  }
  east += (map.areas.length - 1) * map.size.x;
  const { clientWidth: width, clientHeight: height } = canvas;
  const zoom = 0.91 * Math.min(width / (east - west), height / (north - south));
  Object.assign(view, { width, height, zoom, x: (west + east) / 2, y: (south + north) / 2 });
  show();
}

function pause() {
  cancelAnimationFrame(frame);
  frame = null;
  playButton.textContent = "Play";
}

function play() {
  let before = null;
  const step = (clock) => {
    // A hidden tab gets no frames, and should not skip ahead when it is shown again.
    const seconds = Math.min((clock - (before ?? clock)) / 1000, 0.25);
    before = clock;
    show(now + seconds * byId("speed").value);
    if (now < end) frame = requestAnimationFrame(step);
    else pause();
  };
  if (now >= end) now = 0;
  playButton.textContent = "Pause";
  frame = requestAnimationFrame(step);
}

function followFragment() {
  show(Number(new URLSearchParams(location.hash.slice(1)).get("t")) || 0);
}

function zoomAt(event) {
  event.preventDefault();
  const zoom = Math.min(Math.max(view.zoom * Math.exp(-event.deltaY / 500), 0.002), 1000);
  // The point under the pointer stays there.
  const shift = 1 / view.zoom - 1 / zoom;
  view.x += (event.offsetX - view.width / 2) * shift;
  view.y -= (event.offsetY - view.height / 2) * shift;
  view.zoom = zoom;
  show();
}

function pan(event) {
  if (!event.buttons) return;
  view.x -= event.movementX / view.zoom;
  view.y += event.movementY / view.zoom;
  show();
}

for (const [kind, name] of Object.entries(LEGEND)) {
  const icon = element("canvas");
  drawSymbol(penFor(icon, 24, 24), kind, [12, 12]);
  byId("legend").append(element("li", icon, name));
}
// The latest line comes first, so it is in sight without scrolling.
for (const { item } of lines) byId("log").prepend(item);

slider.max = end;
slider.addEventListener("input", () => show(slider.valueAsNumber));
playButton.addEventListener("click", () => (frame === null ? play() : pause()));
canvas.addEventListener("wheel", zoomAt, { passive: false });
canvas.addEventListener("pointermove", pan);
canvas.addEventListener("dblclick", fit);
addEventListener("resize", fit);
addEventListener("hashchange", followFragment);
fit();
followFragment();
