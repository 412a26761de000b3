// Charts, drawn by plotly.js.

const SERIES_COLOURS = ["#17457a", "#2f9e9b", "#d98a1f", "#9a5bb5", "#7b8794", "#c2557a"];
const GRID = "#e9edf2";
const CHART_OPTIONS = { displayModeBar: false, responsive: true, doubleClick: false, showTips: false };
const LANES = {
  review: { label: "Reviews", symbol: "diamond", size: 11, color: "#17457a" },
  divisor: { label: "Divisor", symbol: "circle", size: 8, color: "#56687d" },
  warning: { label: "Warnings", symbol: "triangle-up", size: 11, color: "#c77700" },
  restatement: { label: "Restated", symbol: "square", size: 9, color: "#b3261e" },
};
const LANE_HEIGHT = 24;
const REACH = 12;
// Beyond this many, the marks of a lane are thin strokes.
const CROWDED = 100;
const HOVER = "%{x}<br>%{text}<extra></extra>";
const PERIODS = { "3M": 3, "1Y": 12, "5Y": 60 };

const colourOf = ({ levels }, code) => SERIES_COLOURS[Object.keys(levels).indexOf(code) % SERIES_COLOURS.length];
const swatch = (part, code) => h("span.key", { style: { background: colourOf(part, code) } });
/** plotly.js reads a few HTML tags in its labels. */
const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const shifted = (date, days) => new Date(Date.parse(date) + days * 864e5).toISOString().slice(0, 10);

function chartLayout(height) {
  return {
    height,
    margin: { l: 68, r: 12, t: 8, b: 38 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#56687d" },
    showlegend: false,
    // A finger that drags is scrolling the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    hoverlabel: { bgcolor: "#fff", bordercolor: "#c9d2dc", font: { color: "#16212e" }, align: "left" },
    xaxis: { type: "date", gridcolor: GRID, hoverformat: "%Y-%m-%d" },
    yaxis: {
      gridcolor: GRID,
      zeroline: false,
      fixedrange: true,
      tickformat: ",~f",
      ticklabelstandoff: 4,
      automargin: true,
    },
  };
}

/** plotly.js fits its charts to their elements when the window changes size. */
const fitCharts = () => dispatchEvent(new Event("resize"));

/** The line through the day that is being explained. */
let pointer = [];

function pointAt(date) {
  const line = { color: "#4c8fdc", width: 1, dash: "dot" };
  pointer = date ? [{ type: "line", yref: "paper", x0: date, x1: date, y0: 0, y1: 1, line, layer: "below" }] : [];
  for (const plot of document.querySelectorAll(".levels")) if (plot.data) Plotly.relayout(plot, { shapes: pointer });
}

function legend(part, codes, toggled) {
  const key = (code) => [swatch(part, code), code];
  const counts = (code) => part.counting_points.includes(code);
  const item = (code) => (toggled ? checkbox(key(code), !counts(code), (on) => toggled(code, on)) : h("span.check", key(code)));
  return h("div.legend", codes.map(item));
}

function sparkline(levels) {
  const [low, high] = [Math.min(...levels), Math.max(...levels)];
  const point = (level, place) =>
    `${(120 * place) / (levels.length - 1 || 1)},${23 - (22 * (level - low)) / (high - low || 1)}`;
  return h(
    "svg.spark",
    { viewBox: "0 0 120 24", "aria-hidden": true },
    h("polyline", { points: levels.map(point).join(" ") }),
  );
}

function laneTrace(lane, row, marks) {
  const { symbol, size, color } = LANES[lane];
  const either = (hollow, full) => marks.map((mark) => (mark.hollow ? hollow : full));
  const shapes = { size, symbol, color: either("#fff", color), line: { width: 1, color: either(color, "#fff") } };
  const strokes = { size, symbol: "line-ns", line: { width: 1, color: either("#c9d2dc", color) } };
  return {
    mode: "markers",
    yaxis: "y2",
    x: marks.map((mark) => mark.date),
    y: marks.map(() => row),
    text: marks.map((mark) => literal(mark.label)),
    hovertemplate: HOVER,
    marker: marks.length > CROWDED ? strokes : shapes,
  };
}

function levelTraces({ dates, levels, counting_points }, { from, to, rebased, hidden }) {
  const inside = (_, place) => from <= dates[place] && dates[place] <= to;
  const x = dates.filter(inside);
  const codes = Object.keys(levels);
  const shown = codes.map((code) => levels[code].filter(inside));
  // Whichever line the pointer is near, the label gives the published level of every series.
  const text = x.map((_, at) =>
    codes.map((code, place) => `${literal(code)}  <b>${number(shown[place][at], 2)}</b>`).join("<br>"),
  );
  const trace = (code, place) => {
    const first = shown[place].find((level) => level);
    const base = rebased && first && !counting_points.includes(code) ? first / 100 : 1;
    const y = shown[place].map((level) => (level == null ? null : level / base));
    const line = { color: colourOf({ levels }, code), width: place ? 1.3 : 1.9 };
    return { mode: x.length > 1 ? "lines" : "markers", x, y, text, line, hovertemplate: HOVER };
  };
  return codes.map(trace).filter((_, place) => !hidden.has(codes[place]));
}

/** The series of one index, with a lane beneath for each kind of mark. Call `draw` once `element` is on the page. */
function levelChart(part, marks) {
  const [first, last] = [part.dates[0], part.dates.at(-1)];
  const end = [last, ...marks.map((mark) => mark.date)].sort().at(-1);
  // Dividend points are on another scale than the levels, so they are drawn only on request.
  const hidden = new Set(part.counting_points);
  const drawn = Object.entries(part.levels).filter(([code]) => !hidden.has(code));
  const starts = new Set(drawn.map(([, levels]) => levels.find((level) => level)));
  const state = { from: first, to: end, rebased: starts.size > 1, hidden };
  const lanes = Object.keys(LANES).filter((lane) => marks.some((mark) => mark.lane === lane));
  const plot = h("div.plot.levels");
  const placed = marks.map((mark, place) => ({ ...mark, place }));

  function redraw() {
    const narrow = innerWidth < 700;
    const [upper, lower] = [narrow ? 230 : 300, lanes.length * LANE_HEIGHT];
    const layout = chartLayout(upper + lower + 58);
    const margin = Math.ceil((Date.parse(state.to) - Date.parse(state.from)) / 864e5 / (narrow ? 30 : 80)) || 1;
    Object.assign(layout, { hovermode: "closest", hoverdistance: REACH, shapes: pointer });
    Object.assign(layout.xaxis, { anchor: "y2", range: [shifted(state.from, -margin), shifted(state.to, margin)] });
    layout.yaxis.domain = [(lower + 12) / (upper + lower + 12), 1];
    layout.yaxis2 = {
      domain: [0, lower / (upper + lower + 12)],
      range: [lanes.length - 0.5, -0.5],
      tickvals: lanes.map((_, row) => row),
      ticktext: lanes.map((lane) => LANES[lane].label),
      ticklabelstandoff: 4,
      gridcolor: GRID,
      zeroline: false,
      fixedrange: true,
    };
    const inside = placed.filter((mark) => state.from <= mark.date && mark.date <= state.to);
    const laneTraces = lanes.map((lane, row) =>
      laneTrace(
        lane,
        row,
        inside.filter((mark) => mark.lane === lane),
      ),
    );
    for (const button of buttons) button.setAttribute("aria-pressed", button.value === state.from && state.to === end);
    // Reversed, so that the price series is drawn on top.
    return Plotly.react(plot, [...levelTraces(part, state).reverse(), ...laneTraces], layout, CHART_OPTIONS);
  }

  const set = (changes) => Object.assign(state, changes) && redraw();
  const periods = Object.entries(PERIODS).map(([label, months]) => [label, shifted(last, -Math.round(months * 30.44))]);
  periods.push(["YTD", part.dates.findLast((date) => date < last.slice(0, 4)) ?? first]);
  periods.sort(([, a], [, b]) => b.localeCompare(a));
  const buttons = [...periods.filter(([, from]) => from > first), ["All", first]].map(([label, from]) =>
    h("button", { value: from, onclick: () => set({ from, to: end }) }, label),
  );
  const toggled = (code, on) => {
    state.hidden[on ? "delete" : "add"](code);
    redraw();
  };
  const rebase = checkbox("Rebase to 100", state.rebased, (rebased) => set({ rebased }));
  const controls = h(
    "div.controls",
    legend(part, Object.keys(part.levels), toggled),
    rebase,
    h("div.periods", buttons),
  );

  /** plotly.js reports a click with the point last hovered, which after a quick move is another mark. */
  function markAt({ target, clientX, clientY }) {
    if (target.dataset.subplot !== "xy2") return undefined;
    const box = target.getBoundingClientRect();
    const lane = lanes[Math.floor(((clientY - box.top) / box.height) * lanes.length)];
    const [from, to] = plot.layout.xaxis.range.map(Date.parse);
    const distance = (mark) =>
      Math.abs(box.left + (box.width * (Date.parse(mark.date) - from)) / (to - from) - clientX);
    const near = placed.filter((mark) => mark.lane === lane && distance(mark) <= REACH);
    return near.sort((a, b) => distance(a) - distance(b) || a.hollow - b.hollow)[0];
  }

  async function draw() {
    await redraw();
    plot.addEventListener("click", (event) => markAt(event) && explain(marks, markAt(event).place));
    plot.addEventListener("mousemove", (event) => plot.classList.toggle("on-mark", Boolean(markAt(event))));
    plot.on("plotly_relayout", (zoom) => {
      if (zoom["xaxis.range[0]"])
        set({ from: zoom["xaxis.range[0]"].slice(0, 10), to: plot.layout.xaxis.range[1].slice(0, 10) });
    });
  }

  const hint =
    "Click a mark for its explanation; drag to zoom. Hollow marks are a coming review, or an adjustment that left the divisor alone.";
  return { element: [controls, plot, h("p.hint", hint)], draw };
}

/** Calculated less official, in basis points, over the band of the tolerance. */
function differenceChart(part, tolerance) {
  const { differences } = part;
  const plot = h("div.plot.differences");
  const traces = Object.entries(differences).map(([code, days]) => ({
    name: literal(code),
    mode: days.length > 1 ? "lines" : "markers",
    x: days.map(([date]) => date),
    y: days.map(([, , , points]) => points),
    text: days.map(([, calculated, official]) => `${grouped(calculated)} against ${grouped(official)}`),
    line: { color: colourOf(part, code), width: 1.5 },
    hovertemplate: "%{y:+.2f} bp: %{text}",
  }));
  const layout = { ...chartLayout(260), hovermode: "x unified" };
  Object.assign(layout.yaxis, { ticksuffix: " bp", zeroline: true, zerolinecolor: "#9aa7b5" });
  layout.xaxis.fixedrange = true;
  const band = { type: "rect", xref: "paper", x0: 0, x1: 1, y0: -tolerance, y1: tolerance };
  layout.shapes = [{ ...band, layer: "below", fillcolor: "rgba(27, 122, 75, 0.08)", line: { width: 0 } }];
  return {
    element: [legend(part, Object.keys(differences)), plot],
    draw: () => Plotly.newPlot(plot, traces, layout, CHART_OPTIONS),
  };
}
