// The controls, and the panels that follow the present.

const shown = { status: null, object: null, plot: null, marks: new Map(), isTreeSlow: false, treeTimer: 0 };

const actions = {
  move: (command, body) => act(async () => refresh(await call(command, body))),
  chooseObject: (id) => act(() => {
    [shown.object, byId("follow").checked] = [id, false];
    return showObject();
  }),
  chooseEvent: (event) => act(() => showChain(event)),
  openPlot: (object, field) => act(async () => {
    shown.plot = { id: object.id, name: object.name, field };
    await refreshPlot();
  }),
  closePlot: () => showPlot((shown.plot = null)),
};

async function refresh(status) {
  shown.status = status;
  showStatus(status);
  const failing = status.events === status.reached ? status.error?.event : null;
  if (byId("follow").checked) shown.object = (failing ?? status.latest ?? status.next)?.receiver_id ?? shown.object;
  await Promise.all([refreshChart(), showObject(), showOutput(), refreshPlot()]);
  await refreshTree();
}

// Objects come and go. Where listing them is slow, that waits until the moves have stopped.
async function refreshTree() {
  const update = async () => {
    const started = performance.now();
    await showTree(actions.chooseObject);
    shown.isTreeSlow = performance.now() - started > 250;
  };
  clearTimeout(shown.treeTimer);
  if (shown.isTreeSlow) shown.treeTimer = setTimeout(() => act(update), 2000);
  else await update();
}

// The slider covers the run's times, or those so far if the run has no end.
function sliderTimes({ start, end, outcome, error, reached_time }) {
  return [start, (outcome || error ? reached_time : end ?? reached_time) - start];
}

function showStatus(status) {
  const { events, reached, outcome, error, time, unit } = status;
  const [isOver, [start, span]] = [Boolean(outcome || error), sliderTimes(status)];
  const total = isOver ? ` of ${count(reached)}` : reached > events ? ` of ${count(reached)} so far` : "";
  byId("position").textContent = `time ${brief(time)}${unit ? ` ${unit}` : ""}, event ${count(events)}${total}`;
  byId("slider").value = span > 0 ? (1000 * (time - start)) / span : 0;
  byId("back").disabled = byId("to-start").disabled = events === status.first;
  byId("step").disabled = byId("to-end").disabled = isOver && events === reached;
  if (error) {
    const why = error.event && html("button", { onclick: () => actions.chooseEvent(error.event) }, "Why?");
    notify("bad", `${events === reached && error.event ? "The next event fails" : "The run fails"}: ${error.text}`, why);
  } else if (isOver && events === reached) {
    const how = { Drained: "No event is left.", Stopped: "The model has stopped the run." }[outcome];
    notify("", how ?? "The run has reached its end.");
  } else {
    notify("");
  }
}

async function refreshChart() {
  const [recent, pending] = await Promise.all([call("recent"), call("pending", { limit: PENDING_ROWS })]);
  showChart(recent, pending.items, actions);
  markInChart(shown.marks);
}

async function refreshPlot() {
  const { plot, status } = shown;
  if (plot && plot.reached !== status.reached) {
    Object.assign(plot, await call("plot", { object: plot.id, field: plot.field }), { reached: status.reached });
  }
  showPlot(shown.plot, status, actions);
}

// A line of the kind "own" is in its receiver's panel, and so does not name that.
function eventLine(event, kind) {
  const link = (text, onclick) => html("button", { class: "link", onclick }, text);
  return html("div", { class: `event ${kind}`, title: event.text },
    html("span", { class: "time" }, brief(event.time)),
    html("span", {},
      kind !== "own" && link(event.receiver, () => actions.chooseObject(event.receiver_id)), " ",
      html("b", {}, link(event.handler, () => actions.chooseEvent(event))), " ",
      html("span", { class: "arguments" }, event.arguments),
      kind === "chosen" && faint(` from ${event.sender} at ${brief(event.sent)}`)),
    html("button", { class: "small", title: "Go to just after this event", onclick: () => actions.move("go", { event: event.id }) }, "Go"));
}

async function showChain(event) {
  const [chain, effects] = await Promise.all([call("why", { event: event.id }), call("effects", { event: event.id })]);
  const chosen = eventLine(chain.pop(), "chosen");
  const marks = (events, kind) => events.map(({ id }) => [id, kind]);
  shown.marks = new Map([...marks(chain, "cause"), [event.id, "chosen"], ...marks(effects, "effect")]);
  markInChart(shown.marks);
  byId("chain").replaceChildren(
    html("h3", {}, chain.length ? "Its causes, each of which sent the next" : "No event here caused it"),
    ...chain.map((cause) => eventLine(cause, "cause")),
    chosen,
    html("h3", {}, effects.length ? "What it sent" : "It has sent nothing"),
    ...effects.map((effect) => eventLine(effect, "effect")));
  chosen.scrollIntoView({ block: "nearest" });
}

function fieldRow(object, { name, text, was, numbers }) {
  const [paths, isPlain] = [Object.keys(numbers), name in numbers];
  const choose = ({ target }) => target.value && actions.openPlot(object, target.value);
  const plots = isPlain
    ? html("button", { class: "small", title: `Plot ${name} over time`, onclick: () => actions.openPlot(object, name) }, "plot")
    : html("select", { "aria-label": `Plot a number in ${name}`, onchange: choose },
      html("option", { value: "" }, "plot…"), paths.map((path) => html("option", { value: path }, path.slice(name.length + 1))));
  return html("tr", { class: was === null ? "" : "changed", "data-field": name },
    html("td", {}, name),
    html("td", {},
      html("div", { class: "value" }, html("span", {}, text), isPlain && " ", isPlain && plots),
      was !== null && html("div", { class: "was" }, `was ${was}`),
      !isPlain && paths.length > 0 && plots));
}

async function showObject() {
  markInTree(shown.object);
  if (!shown.object) return byId("state").replaceChildren(faint("Choose an object."));
  const [object, pending] = [await call("object", { object: shown.object }), html("div")];
  const hasPending = await appendPage(pending, "pending", { object: object.id, limit: 20 }, (event) => eventLine(event, "own"));
  const next = html("button", { class: "small", onclick: () => actions.move("go", { object: object.id }) }, "Run to its next event");
  const kind = object.exists ? `${object.type}${object.has_retired ? ", retired" : ""}` : "does not exist at present";
  const part = (title, lines) => (lines.length ? [html("h3", {}, title), ...lines] : []);
  const { fields = [], running, waits = [], queued = [], changed_by } = object;
  byId("state").replaceChildren(
    html("div", { class: "title" }, html("b", {}, object.name), faint(kind), next),
    html("table", {}, fields.map((field) => fieldRow(object, field))),
    fields.some(({ was }) => was !== null) ? faint(`Marked fields changed in event ${count(changed_by)}.`) : "",
    ...part("Is busy with", running ? [html("div", {}, running)] : []),
    ...part("Waits for", waits.map((wait) => html("div", {}, wait))),
    ...part("Calls that wait for it", queued.map((event) => eventLine(event, "own"))),
    ...part("Pending events", [hasPending ? pending : faint("None")]));
  byId("state").querySelector(".changed")?.scrollIntoView({ block: "nearest" });
}

async function showOutput(limit = 100) {
  const page = await call("output", { limit });
  const box = byId("output");
  const earlier = page.more && limit < 1000 && html("button", { class: "link", onclick: () => act(() => showOutput(1000)) }, "Earlier…");
  const text = page.items.reverse().map((piece) => piece.text).join("");
  box.replaceChildren(earlier || "", text ? html("pre", {}, text) : faint("The model has written nothing so far."));
  box.scrollTop = limit < 1000 ? box.scrollHeight : 0;
}

const moves = { "to-start": ["go", { events: 0 }], back: ["step", { by: -1 }], step: ["step", {}], "to-end": ["go", {}] };
for (const [id, move] of Object.entries(moves)) byId(id).addEventListener("click", () => actions.move(...move));
document.addEventListener("keydown", (key) => {
  const id = { Home: "to-start", ArrowLeft: "back", ArrowRight: "step", End: "to-end" }[key.key];
  // A key that is held down must not pile up steps.
  if (id && waiting < 2 && !key.altKey && !key.metaKey && !key.target.matches("input:not([type=checkbox])")) byId(id).click();
});
byId("time-form").addEventListener("submit", (submit) => {
  submit.preventDefault();
  actions.move("go", { time: byId("time").valueAsNumber });
});
byId("slider").addEventListener("change", () => {
  const [[start, span], share] = [sliderTimes(shown.status), byId("slider").value / 1000];
  actions.move("go", share < 1 ? { time: start + share * span } : shown.status.end === null ? { events: shown.status.reached } : {});
});
byId("pause").addEventListener("click", () => call("pause"));
byId("follow").addEventListener("change", () => actions.move("status"));
byId("search").addEventListener("input", () => {
  const text = byId("search").value;
  act(() => text === byId("search").value && showTree(actions.chooseObject));
});
byId("finish").addEventListener("click", () => act(async () => {
  const { error } = await call("finish");
  document.querySelectorAll("button, input").forEach((control) => (control.disabled = true));
  notify(error ? "bad" : "", `The run has ${error ? `failed: ${error.text}` : "ended"}. The program goes on, and this page can be closed.`);
}));
window.addEventListener("resize", () => waiting < 2 && shown.status && act(() => Promise.all([refreshChart(), refreshPlot()])));

byId("chain").append(faint("Click an event in the chart."));
act(async () => {
  const { total, items } = await call("objects", { limit: 1 });
  if (total === 1 && items[0].path) openBranches.add(items[0].path);
});
actions.move("status");
