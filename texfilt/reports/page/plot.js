// Quality against time, and a sweep's quality against what it varied.
class Chart {
  static BOX = { left: 56, right: 470, top: 12, bottom: 376 };

  // `across` has the ticks as [place, text], and the values that must fit between its ends.
  constructor(svg, title, across, key, points) {
    const { left, right, top, bottom } = Chart.BOX;
    Object.assign(this, { svg, labels: [] });
    const scores = Chart.range(points.map((entry) => entry[key]), 0.1);
    this.x = Chart.scale(across.ends, left, right);
    this.y = Chart.scale(scores.ends, bottom, top);
    for (const [tick, text] of across.ticks) {
      const x = this.x(tick);
      this.draw("line", { x1: x, x2: x, y1: top, y2: bottom });
      this.draw("text", { x, y: bottom + 16, "text-anchor": "middle" }, text);
    }
    for (const tick of scores.steps) {
      const y = this.y(tick);
      this.draw("line", { x1: left, x2: right, y1: y, y2: y });
      this.draw("text", { x: left - 6, y: y + 4, "text-anchor": "end" }, tick.toFixed(2));
    }
    this.draw("text", { x: (left + right) / 2, y: bottom + 36, "text-anchor": "middle" }, title);
    const upright = { transform: `translate(10 ${bottom / 2}) rotate(-90)`, "text-anchor": "middle" };
    this.draw("text", upright, key === "psnr" ? "PSNR, dB" : "estimated PSNR, dB");
  }

  static range(values, slack) {
    const [low, high] = [Math.min(...values) - slack, Math.max(...values) + slack];
    return { ends: [low, high], steps: [0, 1, 2, 3, 4].map((step) => low + ((high - low) * step) / 4) };
  }

  static scale([low, high], from, to) {
    return (value) => from + ((value - low) / (high - low || 1)) * (to - from);
  }

  draw(tag, attributes, text = "") {
    const node = this.svg.appendChild(document.createElementNS(this.svg.namespaceURI, tag));
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
  }

  label(x, y, text) {
    let line = y + 4; // moved down until it is clear of the labels before it
    while (this.labels.some((other) => Math.abs(other.x - x) < 100 && Math.abs(other.line - line) < 12)) line += 3;
    this.labels.push({ x, line });
    this.draw("text", { x: x + 8, y: line }, text);
  }
}

function scored(ranking) {
  const key = ranking.some((entry) => entry.psnr != null) ? "psnr" : "estimated_psnr";
  return [key, ranking.filter((entry) => entry[key] != null)];
}

function drawPlot(ranking) {
  const [key, all] = scored(ranking);
  const points = all.filter((entry) => entry.method_seconds > 0);
  if (points.length < 2) return;
  byId("plot-box").hidden = false;
  const { ends, steps } = Chart.range(points.map((entry) => Math.log10(entry.method_seconds)), 0.1);
  const ticks = steps.map((step) => [step, (10 ** step).toPrecision(2)]);
  const chart = new Chart(byId("plot"), "seconds denoising a file", { ends, ticks }, key, points);
  for (const entry of points) {
    const [x, y] = [chart.x(Math.log10(entry.method_seconds)), chart.y(entry[key])];
    chart.draw("circle", { cx: x, cy: y, r: 4 });
    chart.label(x, y, entry.preset);
  }
}

// One chart for each varied name, with a curve for each combination of the others.
function drawCurves(ranking, names) {
  const [key, points] = scored(ranking);
  byId("curves-box").hidden = !points.length;
  for (const name of points.length ? names : []) {
    const values = [...new Set(points.map((entry) => entry.varied[name]))];
    const areNumbers = values.every((value) => typeof value === "number");
    values.sort(areNumbers ? (a, b) => a - b : naturally);
    const isWide = areNumbers && values[0] > 0 && values.at(-1) >= 10 * values[0];
    const place = (value) => (isWide ? Math.log(value) : areNumbers ? value : values.indexOf(value));
    const every = Math.ceil(values.length / 10);
    const ticks = values.filter((_, index) => index % every === 0).map((value) => [place(value), String(value)]);
    const svg = byId("curves").appendChild(byId("plot").cloneNode());
    svg.removeAttribute("id");
    svg.ariaLabel = `Quality against ${name}`;
    const chart = new Chart(svg, name, { ends: [place(values[0]), place(values.at(-1))], ticks }, key, points);
    const others = (entry) => names.filter((each) => each !== name).map((each) => `${each} ${entry.varied[each]}`).join(", ");
    [...new Set(points.map(others))].forEach((words, index) => {
      const own = points.filter((entry) => others(entry) === words);
      const places = own.map((entry) => [chart.x(place(entry.varied[name])), chart.y(entry[key])]).sort((a, b) => a[0] - b[0]);
      const color = `hsl(${34 + 137 * index} 90% 66%)`;
      chart.draw("polyline", { points: places.join(" "), color });
      for (const [cx, cy] of places) chart.draw("circle", { cx, cy, r: 4, color });
      chart.label(...places.at(-1), words);
    });
  }
}
