// Draws the replay and the charts from the data that page.py embeds. Text is only ever set as text.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const first = data.t[0];
const last = data.t[data.t.length - 1];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const short = (value) => String(Number(value.toPrecision(3)));

function add(parent, tag, attributes = {}, text = "") {
  const namespace = tag === "svg" ? byId("scene").namespaceURI : parent.namespaceURI;
  const element = document.createElementNS(namespace, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

/** The last index whose time is at most `time`, or -1. */
function indexAt(times, time) {
  let low = -1;
  let high = times.length;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle;
    else high = middle;
  }
  return low;
}

/** Round numbers between `low` and `high`, at most `count` + 1 of them. */
function ticks(low, high, count) {
  const least = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size >= least);
  const found = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) {
    found.push(Number((k * step).toPrecision(12)));
  }
  return found;
}

/** Runs of frames of one look; each ends on the first frame of the next. */
const stretches = [];
data.kind.forEach((kind, index) => {
  const open = stretches[stretches.length - 1];
  const look = data.looks[kind];
  if (open) open.end = index;
  if (open?.look !== look) stretches.push({ look, start: index, end: index });
});

/** Draws the view from above, and returns the function that moves it to a time. */
function drawScene() {
  const svg = byId("scene");
  const world = add(svg, "g", { transform: "scale(1 -1)" });
  if (data.map) add(world, "image", { ...data.map, preserveAspectRatio: "none" });
  const sensed = [];
  for (const kind of ["inflation", "obstacle"]) {
    if (kind === "obstacle") add(world, "path", { class: "area room", d: data.room });
    for (const { seen, path } of data.obstacles) {
      const attributes = { class: `area ${kind}`, d: path, "stroke-width": 2 * data.inflation };
      const element = add(world, "path", attributes);
      if (seen !== null) sensed.push({ element, seen });
    }
  }
  for (const points of data.arrows) add(world, "polyline", { class: "line goal", points });
  for (const [x, y, size] of data.goals) {
    const square = { x: x - size / 2, y: y - size / 2, width: size, height: size };
    add(world, "rect", { class: "line filled goal", ...square });
  }
  for (const { look, start, end } of stretches) {
    const points = data.x.slice(start, end + 1).map((x, k) => `${x},${data.y[start + k]}`);
    const classes = `line wide ${look.colour}${look.reverse ? " dashed" : ""}`;
    add(world, "polyline", { class: classes, points: points.join(" ") });
  }
  const discs = data.moving.map(({ radius }) => add(world, "circle", { class: "area moving", r: radius, "stroke-width": 0 }));
  const scan = add(world, "path", { class: "line wide scan", "stroke-linecap": "round" });
  const scanTimes = data.scans.map((one) => one.t);
  const ahead = add(world, "polyline", { class: "line dashed plan" });
  const stop = add(world, "polyline", { class: "line wide dotted plan" });
  const [front, rear, width] = data.footprint;
  const nose = `M${front - width / 3} ${width / 2}L${front} 0L${front - width / 3} ${-width / 2}z`;
  const outline = `M${-rear} ${-width / 2}H${front}V${width / 2}H${-rear}z${nose}`;
  const car = add(world, "path", { id: "car", d: outline });
  const planTimes = data.plans.map((plan) => plan.t);

  return (time) => {
    const index = indexAt(data.t, time);
    const next = Math.min(index + 1, data.t.length - 1);
    const share = (time - data.t[index]) / (data.t[next] - data.t[index] || 1);
    const [x, y, yaw] = [data.x, data.y, data.yaw].map((v) => v[index] + share * (v[next] - v[index]));
    car.setAttribute("transform", `translate(${x} ${y}) rotate(${(yaw * 180) / Math.PI})`);
    const look = data.looks[data.kind[index]];
    car.setAttribute("class", `line filled ${look.colour}`);
    const plan = data.phase[index] >= 0 ? data.plans[indexAt(planTimes, time)] : undefined;
    ahead.setAttribute("points", plan?.ahead.join(" ") ?? "");
    stop.setAttribute("points", plan?.stop.join(" ") ?? "");
    const returns = data.scans[indexAt(scanTimes, time)]?.points ?? [];
    scan.setAttribute("d", returns.map((value, k) => (k % 2 ? ` ${value}h0` : `M${value}`)).join(""));
    discs.forEach((disc, k) => {
      disc.setAttribute("cx", data.moving[k].points[2 * index]);
      disc.setAttribute("cy", data.moving[k].points[2 * index + 1]);
    });
    for (const { element, seen } of sensed) element.classList.toggle("faint", time < seen);
    const half = (Number(byId("zoom").value) * (front + rear)) / 2;
    const [x0, y0, x1, y1] = half ? [x - half, y - half, x + half, y + half] : data.box;
    svg.setAttribute("viewBox", `${x0} ${-y1} ${x1 - x0} ${y1 - y0}`);
    const position = [x, y].map((value, axis) => (value + data.centre[axis]).toFixed(2));
    const tier = data.tiered && !look.shaded ? `; tier ${look.label}` : "";
    const state = data.states[data.state[index]];
    byId("pose").textContent = `${state} at (${position.join(", ")}) m${tier}`;
  };
}

/** Draws one chart at its present width, and returns the function that moves its cursor. */
function drawChart(chart) {
  const figure = add(byId("charts"), "figure", { class: "chart" });
  const caption = add(figure, "figcaption");
  add(caption, "b", {}, chart.title);
  const reading = add(caption, "span");
  const svg = add(figure, "svg", { role: "img", "aria-label": `${chart.title} against time` });
  const { width, height } = svg.getBoundingClientRect();
  const [left, right, top, bottom] = [46, width - 14, 5, height - 16];
  const low = chart.signed ? -chart.top : 0;
  const span = last - first || 1;
  const toX = (time) => left + clamp((time - first) / span, 0, 1) * (right - left);
  const toY = (value) => bottom - ((value - low) / (chart.top - low)) * (bottom - top);
  const upright = (time) => `M${toX(time)} ${top}V${bottom}`;

  for (const { look, start, end } of stretches) {
    const d = `${upright(data.t[start])}H${toX(data.t[end])}V${top}z`;
    if (look.shaded) add(svg, "path", { class: `area faint ${look.colour}`, d });
  }
  for (const value of ticks(low, chart.top, 5)) {
    add(svg, "path", { class: "rule", d: `M${left} ${toY(value)}H${right}` });
    add(svg, "text", { x: left - 5, y: toY(value) + 4, "text-anchor": "end" }, value);
  }
  for (const time of ticks(first, first + span, Math.max(2, width / 60))) {
    add(svg, "text", { x: toX(time), y: height - 3, "text-anchor": "middle" }, `${time} s`);
  }
  chart.limit.forEach(([start, limit], index) => {
    if (limit === null || limit > chart.top) return;
    const end = chart.limit[index + 1]?.[0] ?? last;
    for (const value of chart.signed ? [limit, -limit] : [limit]) {
      add(svg, "path", { class: "line limit", d: `M${toX(start)} ${toY(value)}H${toX(end)}` });
    }
  });
  const times = chart.t ?? data.t;
  const steps = chart.values.map((value, index) => {
    if (value === null) return "";
    const point = `${toX(times[index]).toFixed(1)} ${toY(Math.max(value, low)).toFixed(1)}`;
    if (chart.t) return `M${point}V${bottom}`;
    return `${(chart.values[index - 1] ?? null) === null ? "M" : "L"}${point}`;
  });
  add(svg, "path", { class: "line certified", d: steps.join("") });
  add(svg, "path", { class: "line dotted limit", d: data.faults.map(upright).join("") });
  const cursor = add(svg, "path", { class: "line plan" });

  const scrub = (event) => {
    const x = event.clientX - svg.getBoundingClientRect().left;
    if (event.buttons === 1) seek(first + ((x - left) / (right - left)) * span);
  };
  svg.addEventListener("pointerdown", scrub);
  svg.addEventListener("pointermove", scrub);

  const limitTimes = chart.limit.map(([start]) => start);
  return (time) => {
    cursor.setAttribute("d", upright(time));
    const value = chart.values[indexAt(times, time)] ?? null;
    const limit = chart.limit[indexAt(limitTimes, time)]?.[1] ?? null;
    const against = limit === null ? "" : ` of ${chart.signed ? "±" : ""}${short(limit)}`;
    reading.textContent = value === null ? "–" : `${short(value)}${against} ${chart.unit}`;
  };
}

let now = first;
let views = [];
let animation = 0;

function show(time) {
  now = clamp(time, first, last);
  byId("time").value = now;
  byId("time").setAttribute("aria-valuetext", `${now.toFixed(2)} seconds`);
  byId("clock").textContent = `${now.toFixed(2)} s`;
  for (const view of views) view(now);
}

function pause() {
  cancelAnimationFrame(animation);
  animation = 0;
  byId("play").textContent = "Play";
}

function play() {
  if (now >= last) show(first);
  let before;
  const step = (milliseconds) => {
    const elapsed = Math.min((milliseconds - (before ?? milliseconds)) / 1000, 0.25);
    before = milliseconds;
    show(now + elapsed * Number(byId("rate").value));
    if (now >= last) pause();
    else animation = requestAnimationFrame(step);
  };
  animation = requestAnimationFrame(step);
  byId("play").textContent = "Pause";
}

function seek(time) {
  pause();
  show(time);
}

function start() {
  byId("replay").hidden = false;
  const slider = Object.assign(byId("time"), { min: first, max: last });
  const toggle = () => (animation ? pause() : play());
  byId("play").addEventListener("click", toggle);
  byId("zoom").addEventListener("change", () => show(now));
  slider.addEventListener("input", () => seek(Number(slider.value)));
  slider.addEventListener("keydown", (event) => {
    const direction = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    if (direction) seek(now + direction * (event.shiftKey ? 1 : 0.1));
    else if (event.key === " ") toggle();
    else return;
    event.preventDefault();
  });
  for (const button of document.querySelectorAll("[data-time]")) {
    button.addEventListener("click", () => {
      seek(Number(button.dataset.time));
      byId("scene").scrollIntoView({ block: "center" });
      slider.focus({ preventScroll: true });
    });
  }
  const scene = drawScene();
  let drawnWidth;
  const layOut = () => {
    if (drawnWidth === byId("charts").clientWidth) return;
    byId("charts").replaceChildren();
    views = [scene, ...data.charts.map(drawChart)];
    drawnWidth = byId("charts").clientWidth;
    show(now);
  };
  layOut();
  addEventListener("resize", layOut);
}

if (data.t.length) start();
