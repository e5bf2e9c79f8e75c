// Turns the records into flights and events, which can be looked up at any time.

const [{ map, records }, end] = JSON.parse(document.getElementById("data").textContent);

// Each leg is one aircraft on one course, from `start` until `stop`.
const legs = [];
const events = { fires: [], falls: [], strikes: [], takes_hit: [], says: [] };

function positionOn({ origin, since, velocity }, time) {
  return { x: origin.x + velocity.x * (time - since), y: origin.y + velocity.y * (time - since) };
}

function readRecords() {
  const latest = new Map();
  const close = (object, time) => {
    const leg = latest.get(object);
    if (leg) leg.stop = time;
    latest.delete(object);
    return leg;
  };
  const open = (object, start, kind, course, range) => {
    const previous = close(object, start);
    const { x, y } = course.velocity;
    // A fighter that turns on the spot keeps its heading.
    const heading = x || y ? Math.atan2(x, y) : previous?.heading ?? 0;
    const leg = { kind, course, range, heading, previous, start, stop: Infinity };
    latest.set(object, leg);
    legs.push(leg);
  };
  for (const { time, object, deed } of records) {
    const [[verb, details]] = Object.entries(deed);
    if (verb === "penetrates") open(object, time, "penetrator", details);
    if (verb === "flies") open(object, time, "fighter", details);
    if (verb === "patrols") open(object, time, "picket", details.course, details.range);
    if (["lands", "falls", "strikes"].includes(verb)) close(object, time);
    events[verb]?.push({ time, object, details });
  }
}

function storyAt(time) {
  const past = (list) => list.filter((event) => event.time <= time);
  const damage = new Map();
  for (const { object, details } of past(events.takes_hit)) {
    damage.set(object, { hits: (damage.get(object)?.hits ?? 0) + 1, ...details });
  }
  return {
    time,
    damage,
    aloft: legs.filter((leg) => leg.start <= time && time < leg.stop),
    shots: past(events.fires),
    kills: past(events.falls),
    strikes: past(events.strikes),
  };
}

readRecords();

