// Draws the charts, and lets the keyboard read them. The offline report and the console share this file.
"use strict";

const numbers = new Intl.NumberFormat("en-US", {maximumFractionDigits: 2});
const unescaped = (text) => new DOMParser().parseFromString(text, "text/html").documentElement.textContent;

// The arrow keys step through `count()` readings, and `show` puts one into words.
function stepThrough(element, readout, count, show) {
  let at = 0;
  const say = () => readout.replaceChildren(...show(at));
  element.addEventListener("focus", () => element.matches(":focus-visible") && count() && say());
  element.addEventListener("keydown", (event) => {
    const steps = {ArrowRight: 1, ArrowLeft: -1, PageDown: 12, PageUp: -12, End: Infinity, Home: -Infinity};
    if (!(event.key in steps) || event.altKey || !count()) return;
    event.preventDefault();
    at = Math.max(0, Math.min(count() - 1, at + steps[event.key]));
    say();
  });
}

// In the console, a trace carries the address of its explanation, which lacks only the time.
function explanation(trace, time) {
  return trace.meta?.why && time !== "24:00" ? trace.meta.why + encodeURIComponent(time) : null;
}

function readChart(place, data, layout) {
  const traces = data.filter((trace) => trace.x && trace.y && !trace.meta?.offScale);
  const [along, value] = traces[0]?.orientation === "h" ? ["y", "x"] : ["x", "y"];
  let points;
  const positions = () => (points ??= [...new Set(traces.flatMap((trace) => trace[along]))]);
  stepThrough(place, place.nextElementSibling, () => positions().length, (at) => {
    const position = points[at];
    const parts = [along === "y" ? unescaped(layout.yaxis.ticktext?.[at] ?? position).trim() : String(position)];
    for (const trace of traces) {
      const amount = trace[value][trace[along].indexOf?.(position)];
      if (amount === null || amount === undefined) continue;
      const address = explanation(trace, position);
      const part = document.createElement(address ? "a" : "span");
      part.textContent = `${unescaped(trace.name ?? "")} ${numbers.format(amount)}`;
      if (address) part.href = address;
      parts.push(" \u00b7 ", part);
    }
    return parts;
  });
}

// A star stands at the edge of the first scale, so on any other scale it would mark a price that never was.
function hideStarsOnZoom(place, data, range) {
  const stars = data.flatMap((trace, at) => (trace.meta?.offScale ? [at] : []));
  if (!stars.length) return;
  place.on("plotly_relayout", () => {
    const visible = place.layout.yaxis.range.every((end, at) => end === range[at]);
    if (visible !== (place.data[stars[0]].visible ?? true)) Plotly.restyle(place, {visible}, stars);
  });
}

function openExplanationOnClick(place) {
  let pending;
  place.on("plotly_doubleclick", () => clearTimeout(pending));
  place.on("plotly_click", ({points}) => {
    // The points come in the order of the traces, and the finest market is the last.
    const address = points.map((point) => explanation(point.data, point.x)).findLast(Boolean);
    clearTimeout(pending);
    // The first click of a double click must not leave the page.
    if (address) pending = setTimeout(() => location.assign(address), 400);
  });
}

function drawWithin(root) {
  const config = {responsive: true, displaylogo: false, modeBarButtons: [["autoScale2d", "resetScale2d", "toImage"]]};
  for (const source of root.querySelectorAll(".chart > script")) {
    const place = source.parentElement;
    const {data, layout} = JSON.parse(source.textContent);
    const range = [...(layout.yaxis?.range ?? [])];
    if (place.clientWidth && place.clientWidth < 480) fitPhone(place, data, layout);
    readChart(place, data, layout);
    Plotly.newPlot(place, data, layout, config);
    hideStarsOnZoom(place, data, range);
    openExplanationOnClick(place);
    place.closest("details")?.addEventListener("toggle", (event) => event.target.open && Plotly.Plots.resize(place));
  }
  for (const strip of root.querySelectorAll(".strip")) {
    const readout = strip.nextElementSibling.nextElementSibling;
    stepThrough(strip, readout, () => strip.children.length, (at) => [strip.children[at].title]);
    strip.addEventListener("blur", () => readout.replaceChildren());
    strip.addEventListener("click", (event) => readout.replaceChildren(event.target.title));
  }
}

// On a phone there is room for few ticks. The legend takes a line for every two entries, or for each if one is long.
function fitPhone(place, data, layout) {
  const ticks = layout.xaxis?.tickvals;
  if (ticks?.length > 4) layout.xaxis.tickvals = ticks.filter((_, at) => at % Math.ceil(ticks.length / 4) === 0);
  if (data[0]?.orientation === "h") layout.xaxis.tickformat = "~s";
  const names = data.filter((trace) => trace.showlegend !== false).map((trace) => trace.name ?? "");
  layout.height += (names.some((name) => name.length > 16) ? 19 : 10) * names.length;
  layout.legend = {...layout.legend, font: {size: 10}};
  layout.dragmode = false;
  place.style.height = `${layout.height}px`;
}

// A link to a page of a table must open the folds around it.
for (let fold = document.getElementById(location.hash.slice(1)); (fold = fold?.parentElement.closest("details")); ) {
  fold.open = true;
}
drawWithin(document);
