// Marks, and the panel that explains them. A mark is {lane, date, label, body()}, and may be `hollow`.

const BESIDE_FROM = 1250;
const CAUSES = { start: "Index starts", review: "Review takes effect", given: "Given composition applies" };
const FIGURES = {
  free_float_cap: (value, sign) => `free float cap ${sign}${abridged(value)}`,
  turnover: (value, sign) => `turnover ${sign}${abridged(value)}`,
  close_eur: (value, sign) => `close ${sign}${number(value, 2)}`,
  shares: (value) => `${number(value)} shares`,
  free_float: (value) => `free float ${percent(value, 0)}`,
  velocity: (value) => `velocity ${percent(value, 1)}`,
  export_share: (value) => `revenue outside Europe ${percent(value, 1)}`,
};

const currencySign = ({ series: [{ currency }] }) => (currency === "EUR" ? "€" : `${currency} `);
const abridged = (value) => (value >= 1e9 ? `${number(value / 1e9, 2)}bn` : `${number(value / 1e6, 2)}m`);
const figure = ([name, value], sign) => FIGURES[name]?.(value, sign) ?? `${words(name)} ${value}`;
const reasonOf = ({ rank, region, reason }) => (rank ? `rank ${rank}${region && ` in ${region}`}: ${reason}` : reason);
const reviewKind = (review) => (review.annual ? "Annual" : "Quarterly");
const reviewMoves = (review) =>
  review.entries.length + review.exits.length
    ? `${review.entries.length} in, ${review.exits.length} out`
    : "no entries or exits";

/** Uncoloured, since a divisor's change is no gain or loss. */
const divisorChange = (fraction) => (fraction == null ? NONE : `${signed(100 * fraction, 4)}%`);

function moverList(movers, tone) {
  const mover = (each) => h("div.mover", h(`div.${tone}`, nameOf(each.id)), h("div.hint", capital(reasonOf(each))));
  return movers.length ? movers.map(mover) : NONE;
}

function reviewStatus({ status }) {
  return badge({ effective: "plain", announced: "info", confidential: "bad" }[status], capital(status));
}

function causeTitle({ kind, id }) {
  return CAUSES[kind] ?? capital(words(kind)) + (id ? `: ${nameOf(id)}` : "");
}

function explain(marks, place) {
  const panel = document.getElementById("explanation");
  const mark = marks[place];
  const step = (label, to) => h("button", { disabled: !marks[to], onclick: () => explain(marks, to) }, label);
  const close = h("button.close", { onclick: () => panel.close(), autofocus: true }, "Close");
  const controls = h("div.controls", step("‹ Earlier", place - 1), step("Later ›", place + 1), close);
  fill(
    panel,
    h(
      "div",
      controls,
      h("p.eyebrow", mark.about, " ", day(mark.date)),
      h("h2", { id: "explanation-title" }, mark.label),
      mark.body(),
    ),
  );
  if (!panel.open) {
    // Where there is room it stands beside the page, and the charts make way.
    panel[innerWidth >= BESIDE_FROM ? "show" : "showModal"]();
    fitCharts();
  }
  panel.scrollTop = 0;
  pointAt(mark.date);
}

function adjustmentBody(adjustment, index) {
  const { old, causes, added, removed, reweighted, timing } = adjustment;
  const cause = (each) => [
    causes.length > 1 && h("h3", causeTitle(each)),
    facts([
      ["Company", each.id && company(each.id)],
      each.kind === "decision" ? ["Decision", capital(each.reference)] : ["Action", !CAUSES[each.kind] && each.reference],
      ["Treatment", capital(each.notes.join("; "))],
      ["Rule", each.rule],
    ]),
    each.lines.map(equation),
  ];
  const list = (ids) => ids.length > 0 && ids.map((id) => h("div", company(id)));
  return [
    causes.map(cause),
    h("h3", "Divisor"),
    facts([
      ["When", when(timing)],
      ["Before", old && grouped(old)],
      [
        old ? "After" : "Starts at",
        [grouped(adjustment.new), " ", old && `(${adjustment.change ? divisorChange(adjustment.change) : "unchanged"})`],
      ],
      ["Level, M / d", grouped(adjustment.level)],
    ]),
    equation(adjustment.line),
    facts([
      ["In", list(added)],
      ["Out", list(removed)],
      ["Reweighted", reweighted > 0 && counted(reweighted, "company", "companies")],
      [
        "On record",
        `${index.family} ledger event ${adjustment.sequence}, journal position ${adjustment.journal_position}`,
      ],
    ]),
    symbols([adjustment.line, ...causes.flatMap((each) => each.lines)]),
  ];
}

function symbols(lines) {
  const used = new Set(lines.join(" ").match(/\w+/g));
  const meanings = Object.entries(report.symbols).filter(([symbol]) => used.has(symbol));
  return h(
    "p.hint",
    meanings.map(([symbol, meaning]) => `${symbol}: ${meaning}. `),
    "A prime (') marks the value afterwards.",
  );
}

/** "name = formula = numbers = result", a line to each step. */
function equation(line) {
  const [name, ...steps] = line.split(" = ");
  return h(
    "div.equation",
    steps.map((step, place) => [h("span", place ? "=" : `${name} =`), h("span", step)]),
  );
}

function reviewBody(review, index, adjustment) {
  const mover = (each) =>
    h(
      "li",
      h("strong", company(each.id)),
      h("div", capital(reasonOf(each))),
      h("div.hint", Object.entries(each.figures).map((pair) => figure(pair, currencySign(index))).join(" · ")),
    );
  const side = (title, tone, movers) => [
    h("h3", title),
    movers.length ? h(`ul.movers.${tone}`, movers.map(mover)) : quiet("None."),
  ];
  return [
    facts([
      ["Status", reviewStatus(review)],
      ["Cut-off", review.cut_off],
      ["Announcement", review.announcement],
      ["Weighting", review.weighting],
      ["Effective", `${review.effective}, after the close`],
    ]),
    side("Entries", "in", review.entries),
    side("Exits", "out", review.exits),
    adjustment && [h("h3", "Taking effect"), adjustmentBody({ ...adjustment, added: [], removed: [] }, index)],
  ];
}

function restatementBody(restatement, index) {
  const { moved, largest } = restatement.indices[index.code];
  const level = (value) => (value == null ? "none" : grouped(value));
  const columns = [
    ["Date", ([date]) => day(date)],
    ["Series", ([, series]) => series],
    ["Was", ([, , old]) => level(old), "number"],
    ["Became", ([, , , now]) => level(now), "number"],
    ["bp", ([, , , , points]) => signed(points, 2), "number"],
  ];
  return [
    facts([
      ["Reason", restatement.reason],
      ["By", restatement.by],
      ["Levels moved", number(moved)],
      ["On record", `journal position ${restatement.journal_position}`],
    ]),
    moved > 0 && [h("h3", "The largest moves"), table(columns, largest)],
    h("p.hint", "The report shows the restated levels. Those first published stay in the ledger."),
  ];
}

/** Everything that happened to an index, in order of date. `source` is the record that a mark stands for. */
function marksOf(index, part) {
  const effects = new Map(part.adjustments.filter((each) => each.reason === "review").map((each) => [each.date, each]));
  const marks = [
    ...part.adjustments.map((source) => ({
      lane: "divisor",
      source,
      date: source.date,
      label: source.causes.map(causeTitle).join("; "),
      hollow: source.change === 0,
      body: () => adjustmentBody(source, index),
    })),
    ...part.reviews.map((source) => ({
      lane: "review",
      source,
      date: source.effective,
      label: `${reviewKind(source)} review: ${reviewMoves(source)}`,
      hollow: source.status !== "effective",
      body: () => reviewBody(source, index, effects.get(source.effective)),
    })),
    ...concerning(report.warnings, index).map((source) => ({
      lane: "warning",
      source,
      date: source.date,
      label: capital(words(source.kind)) + (source.id ? `: ${nameOf(source.id)}` : ""),
      body: () => [
        facts([
          ["Company", source.id && company(source.id)],
          ["Warning", capital(source.text)],
          ["Repeated until", source.until > source.date && source.until],
          ["Indices", source.indices.join(", ")],
        ]),
        h("p.hint", "A warning changes no result."),
      ],
    })),
    ...restatementsOf(index).map((source) => ({
      lane: "restatement",
      source,
      date: source.indices[index.code].date,
      label: "Restated from this day",
      body: () => restatementBody(source, index),
    })),
  ];
  return marks.map((mark) => ({ ...mark, about: `${index.name} ·` })).sort((a, b) => a.date.localeCompare(b.date));
}
