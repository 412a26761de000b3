// The page of one index.

function seriesCard(index, part) {
  const name = (series) => [swatch(part, series.code), series.name, " ", h("span.code", series.code), seriesBadges(series)];
  const columns = [
    ["Series", name, "pinned"],
    ["Level", levelCell, "number"],
    ...RETURNS,
    ["Annualised", (series) => change(series.performance.yearly), "number"],
    VOLATILITY,
    ["Max drawdown", (series) => percent(series.performance.drawdown, 1), "number"],
  ];
  return card("", table(columns, index.series), basis([index]));
}

function lastMoveCard(index, { points, up, down }) {
  const largest = Math.max(...[...up, ...down].map(([each]) => Math.abs(each)));
  const side = (title, tone, rows) => {
    const columns = [
      [title, ([, id]) => nameOf(id), "half"],
      ["", ([each]) => bar(Math.abs(each) / largest, tone)],
      ["Points", ([each]) => h(`span.${tone}`, signed(each, 2)), "number"],
    ];
    return rows.length > 0 && table(columns, rows);
  };
  const sides = h("div.sides", side("Top contributors", "up", up), side("Top detractors", "down", down));
  return card(`What moved ${index.code} on ${index.last}: ${signed(points, 2)}\u00a0points`, sides);
}

function tabsCard(context, first) {
  const panel = h("div.panel");
  const buttons = Object.entries(TABS).map(([name, [label]]) =>
    h("button", { value: name, onclick: () => choose(name) }, label),
  );

  /** The address follows, so that a reload or a copied link opens the same tab. */
  function choose(name) {
    show(name);
    history.replaceState(null, "", addressOf(context.index.code, name));
  }

  function show(name) {
    for (const button of buttons) button.setAttribute("aria-pressed", button.value === name);
    fill(panel, TABS[name][1](context));
  }

  show(Object.hasOwn(TABS, first) ? first : "composition");
  return card("", h("div.tabs", buttons), panel);
}

async function indexView(index, tab) {
  const part = await unpack(index.part);
  const marks = marksOf(index, part);
  const open = (record) =>
    explain(
      marks,
      marks.findIndex((mark) => mark.source === record),
    );
  const [price] = index.series;
  const levels = levelChart(part, marks);
  const compared = report.comparison?.series.filter((each) => each.index === index.code) ?? [];
  const differences = compared.length > 0 && differenceChart(part, report.comparison.tolerance);
  const tabs = tabsCard({ index, part, open }, tab);
  const about = [
    index.code,
    price.isin,
    counted(index.members, "member").replace(" ", "\u00a0"),
    index.ended != null && `ended: ${index.ended}`,
  ];
  const element = [
    h(
      "div.heading",
      h("div", h("h1", index.name), h("p.quiet", about.filter(Boolean).join(" · "))),
      h(
        "div.last",
        h("strong", number(price.level, 2)),
        h("p.quiet", change(price.performance.day), " on ", day(index.last)),
      ),
    ),
    card("", levels.element),
    seriesCard(index, part),
    differences && card("Against official levels", differences.element, comparisonTable(compared)),
    part.last_move && lastMoveCard(index, part.last_move),
    tabs,
  ];
  async function draw() {
    await Promise.all([levels.draw(), differences && differences.draw()]);
    if (tab) tabs.scrollIntoView();
  }
  return { title: index.name, element, draw };
}
