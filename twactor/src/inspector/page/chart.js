// The sequence chart: a line for each object, and a row for each event around the present.

const ROW = 21;
const MARGIN = 72;
const LEAST_COLUMN = 68;
const PENDING_ROWS = 4;

// As many of the latest events as have room for their receivers, and then the first pending ones.
// Only the sender of the present event is sure to have a line.
function chooseRows(recent, pending, room) {
  const names = new Map();
  const fits = (event) => {
    const ends = new Map([[event.receiver_id, event.receiver]]);
    if (names.size === 0) ends.set(event.sender_id, event.sender);
    if (names.size > 0 && new Set([...names.keys(), ...ends.keys()]).size > room) return false;
    ends.forEach((name, id) => names.has(id) || names.set(id, name));
    return true;
  };
  const past = recent.slice(-1).filter(fits);
  const future = [];
  for (const event of pending.slice(0, past.length ? 1 : PENDING_ROWS)) fits(event) && future.push(event);
  for (let index = recent.length - 2; index >= 0 && fits(recent[index]); index -= 1) past.unshift(recent[index]);
  while (future.length < pending.length && fits(pending[future.length])) future.push(pending[future.length]);
  const columns = [...names].sort((a, b) => a[1].localeCompare(b[1], "en", { numeric: true }));
  return { past, future, columns };
}

// The end of a name tells most.
const tail = (text, length) => (text.length > length ? `…${text.slice(1 - length)}` : text);

function showChart(recent, pending, actions) {
  const box = byId("chart");
  const room = Math.max(4, Math.floor((box.clientWidth - MARGIN) / LEAST_COLUMN));
  const { past, future, columns } = chooseRows(recent, pending, room);
  const rows = [...past, ...future];
  if (rows.length === 0) return box.replaceChildren(html("p", { class: "scroll faint" }, "The model has no events."));
  const width = Math.max(box.clientWidth - 1, MARGIN + columns.length * LEAST_COLUMN);
  const [height, column] = [(rows.length + 1) * ROW, (width - MARGIN) / columns.length];
  const x = (id) => MARGIN + (columns.findIndex(([own]) => own === id) + 0.5) * column;
  const y = (index) => (index + 0.5) * ROW + (index < past.length ? 4 : 12);

  const heads = columns.map(([id, name]) => {
    const [cut, length] = [name.lastIndexOf("/") + 1, Math.floor(column / 6.1)];
    const line = (text, top, kind) => svg("text", { x: x(id), y: top, "text-anchor": "middle", class: kind }, tail(text, length));
    const attributes = { class: "head", onclick: () => id && actions.chooseObject(id) };
    return svg("g", attributes, svg("title", {}, name), line(name.split("/").at(-2) ?? "", 14, "faint"), line(name.slice(cut), 28, ""));
  });
  const lifelines = columns.map(([id]) => svg("line", { class: "lifeline", x1: x(id), x2: x(id), y1: 0, y2: height }));
  const events = rows.map((event, index) => {
    const [to, level] = [x(event.receiver_id), y(index)];
    const from = columns.some(([id]) => id === event.sender_id) ? x(event.sender_id) : to - 24;
    const cause = past.findIndex((own) => own.effects.some((effect) => effect.id === event.id));
    // An arrow leaves its cause if that is in the chart, and otherwise the sender's line.
    const start = cause < 0 ? level - (from === to ? 8 : 0) : y(cause);
    const side = from === to ? 1 : Math.sign(from - to);
    const bend = from === to ? from + 14 : from - side * 9;
    const path = `M${from},${start} H${bend} V${level} H${to + side * 4} m${side * 5},-3.5 l${-side * 5},3.5 l${side * 5},3.5`;
    const isLeft = from === to ? to > width - column : from > to && to > MARGIN + column;
    const label = {
      class: "label",
      x: to + (isLeft ? -9 : from > to ? 12 : from === to ? 19 : 9),
      y: level + (!isLeft && from > to ? -4 : 4),
      "text-anchor": isLeft ? "end" : "start",
    };
    if (from < to && to > width - column) Object.assign(label, { x: to - 12, y: level - 4, "text-anchor": "end" });
    const kind = index >= past.length ? "pending" : index === past.length - 1 ? "present" : "";
    const choose = () => actions.chooseEvent(event);
    const attributes = { class: `row ${kind}`, "data-event": event.id, tabindex: 0, onclick: choose };
    return svg("g", { ...attributes, onkeydown: (key) => key.key === "Enter" && choose() },
      svg("title", {}, event.text),
      svg("rect", { class: "band", y: level - ROW / 2, width, height: ROW }),
      svg("text", { class: "faint", x: 10, y: level + 4 }, brief(event.time)),
      svg("path", { class: "arrow", d: path }),
      svg("circle", { class: "dot", cx: to, cy: level, r: 3.5 }),
      svg("text", label, event.handler));
  });
  const now = past.length * ROW + 8;
  box.replaceChildren(
    svg("svg", { class: "heads", width, height: 34 }, heads),
    svg("svg", { width, height }, lifelines, svg("line", { class: "now", x1: 0, x2: width, y1: now, y2: now }), events));
  box.scrollTop = box.scrollHeight;
}

// `kinds` has a class for the ids of some events.
function markInChart(kinds) {
  for (const row of byId("chart").querySelectorAll(".row")) {
    for (const kind of ["cause", "chosen", "effect"]) row.classList.toggle(kind, kinds.get(row.dataset.event) === kind);
  }
}
