// The first view: every index on one screen.

const RETURNS = [
  ["Day", (series) => change(series.performance.day), "number"],
  ["YTD", (series) => change(series.performance.year_to_date), "number"],
  ["1 year", (series) => change(series.performance.year), "number"],
  ["Since start", (series) => change(series.performance.since_start), "number"],
];
const VOLATILITY = ["Volatility", (series) => percent(series.performance.volatility, 1), "number"];

/** The start is that of the store, which a reader would otherwise take for the base date. */
function basis(indices) {
  const starts = new Set(indices.map((index) => index.first));
  const start = starts.size === 1 ? indices[0].first : "each index's first close in this report";
  const currencies = new Set(indices.flatMap((index) => index.series.map((series) => series.currency)));
  const currency = currencies.size === 1 ? [...currencies][0] : "the currency beside each series";
  return h("p.hint", `Calculated in ${currency}. Start: ${start}. Volatility: the last year's daily returns, annualised.`);
}

/** What follows a series' name: its currency, if the report has several, and whether it has ended at zero. */
function seriesBadges(series) {
  const isMixed = report.indices.some((index) => index.series.some((each) => each.currency !== series.currency));
  return [isMixed && [" ", badge("plain", series.currency)], series.ended && [" ", badge("plain", "Ended at zero")]];
}

const lastClose = () =>
  report.indices
    .map((index) => index.last)
    .sort()
    .at(-1);

/** With its date, where that is not the report's. */
function levelCell(series) {
  return [h("strong", number(series.level, 2)), series.date !== lastClose() && h("div.hint", day(series.date))];
}

function tiles() {
  const { indices, warnings, restatements, comparison, families } = report;
  const tile = (label, value, note, tone = "") =>
    h(`a.tile.${tone}`, { href: "#oversight" }, h("span.eyebrow", label), h("strong", value), h("span.hint", note));
  const lastWarning = warnings.reduce((last, each) => (each.until > last ? each.until : last), "");
  const halted = families.filter((family) => family.halted_on).length;
  const beyond = comparison?.series.filter((each) => each.first_beyond).length;
  return h(
    "div.tiles",
    tile(
      "Last close",
      lastClose() ?? "None",
      halted
        ? `${counted(halted, "family", "families")} halted`
        : `${counted(indices.length, "index", "indices")}, none halted`,
      halted ? "bad" : "",
    ),
    tile("Audit", verdict().word, ["head ", h("code", report.head_hash.slice(0, 12))], verdict().tone),
    tile(
      "Restatements",
      number(restatements.length),
      restatements.length ? `latest from ${restatements.at(-1).date}` : "levels stand as first published",
    ),
    tile("Warnings", number(warnings.length), lastWarning ? `latest on ${lastWarning}` : "about the data"),
    comparison &&
      tile(
        "Official levels",
        beyond ? `${beyond} beyond` : "Within",
        `${counted(comparison.series.length, "series", "series")}, tolerance ${comparison.tolerance} bp`,
        beyond ? "bad" : "good",
      ),
  );
}

function levelsTable(everySeries) {
  const rows = report.indices.flatMap((index, place) =>
    index.series.slice(0, everySeries ? undefined : 1).map((series, at) => ({
      ...series,
      index: at ? null : index,
      address: addressOf(index.code),
      kind: at ? "minor" : place && report.indices[place - 1].family !== index.family ? "first-of-family" : "",
    })),
  );
  const name = (row) => [
    h("a", { href: row.address }, row.name),
    " ",
    h("span.code", row.code),
    seriesBadges(row),
    " ",
    row.index?.ended != null && badge("plain", "Ended"),
  ];
  const columns = [
    [everySeries ? "Series" : "Price index", name, "pinned"],
    ["Level", levelCell, "number"],
    ...RETURNS,
    VOLATILITY,
    ["Members", (row) => row.index && number(row.index.members), "number"],
    ["History", (row) => row.index && sparkline(row.index.spark), "wide"],
  ];
  const open = (row) => (location.hash = row.address);
  return table(columns, rows, { open, kind: (row) => row.kind, limit: 200, empty: "No index has a close yet." });
}

function comingReviews() {
  const movers =
    (side, tone) =>
    ({ coming }) =>
      moverList(coming[side], tone);
  const columns = [
    ["Index", (index) => h("a", { href: addressOf(index.code, "reviews") }, index.name)],
    ["Effective", (index) => [day(index.coming.effective), " ", reviewStatus(index.coming)]],
    ["Entries", movers("entries", "up")],
    ["Exits", movers("exits", "down")],
  ];
  const coming = report.indices.filter((index) => index.coming);
  const changing = coming.filter(({ coming }) => coming.entries.length + coming.exits.length);
  const others = indexLinks(
    coming.filter((index) => !changing.includes(index)).map((index) => index.code),
    "reviews",
  );
  const rest = others.length > 0 && h("p.hint", "Under review, with no entry or exit: ", others);
  const changes = changing.length > 0 && table(columns, changing, { stacks: true });
  return coming.length > 0 && card("Coming changes, effective after the close", changes, rest);
}

function overviewView() {
  const levels = h("div", levelsTable(false));
  const count = report.indices.reduce((sum, index) => sum + index.series.length, 0);
  const toggle =
    count > report.indices.length && checkbox(`All ${count} series`, false, (all) => fill(levels, levelsTable(all)));
  const heading = h("div.controls", h("h2", "Closing levels"), toggle);
  const closes = card("", heading, levels, report.indices.length > 0 && basis(report.indices));
  return { title: "Overview", element: [tiles(), closes, report.comparison && comparisonCard(), comingReviews()] };
}
