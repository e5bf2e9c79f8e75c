// One number of a state over time, with a line at the present. A click goes to that time.

function showPlot(plot, status, actions) {
  const box = byId("plot");
  if (!plot) return box.replaceChildren();
  const close = html("button", { class: "small", onclick: actions.closePlot }, "Close");
  const title = html("div", { class: "title" }, html("b", {}, plot.field), faint(plot.name), close);
  box.replaceChildren(title);
  if (plot.points.length === 0) return box.append(faint("It has had no finite value so far."));

  const [width, height, left, top, bottom] = [box.clientWidth - 20, 120, 58, 8, 102];
  const values = plot.points.map(([, value]) => value);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const [start, span] = [plot.points[0][0], plot.until - plot.points[0][0] || 1];
  const x = (time) => left + ((time - start) / span) * (width - left - 4);
  const y = (value) => (high > low ? bottom - ((value - low) / (high - low)) * (bottom - top) : (top + bottom) / 2);
  const steps = plot.points.map(([time, value], index) => (index ? `H${x(time)}V${y(value)}` : `M${x(time)},${y(value)}`));
  const label = (across, down, anchor, number) =>
    svg("text", { class: "faint", x: across, y: down, "text-anchor": anchor }, String(Number(number.toPrecision(4))));
  const goThere = (click) => {
    const across = click.clientX - click.currentTarget.getBoundingClientRect().left;
    actions.move("go", { time: start + (span * Math.max(0, across - left)) / (width - left - 4) });
  };
  const now = x(status.time);
  box.append(svg("svg", { width, height, role: "img", "aria-label": `${plot.field} over time`, onclick: goThere },
    svg("path", { class: "axis", fill: "none", d: `M${left},${top}V${bottom}H${width}` }),
    [...new Set([low, high])].map((value) => label(left - 5, y(value) + 4, "end", value)),
    label(left, height - 4, "start", start),
    label(width, height - 4, "end", plot.until),
    status.time >= start && svg("line", { class: "now", x1: now, x2: now, y1: 0, y2: bottom }),
    svg("path", { class: "curve", d: `${steps.join("")}H${x(plot.until)}` })));
}
