// The tabs of an index's page. Each takes {index, part, open}, where open(record) shows a record's explanation.

const SERIES_KINDS = {
  price: "Price",
  net: "Net return",
  gross: "Gross return",
  decrement: "Decrement",
  leverage: "Leveraged or short",
  dividend_points: "Dividend points",
};

function compositionTab({ index, part }) {
  const label = (each) => (each.pending ? `Coming on ${each.date}` : `After the close of ${each.date}`);
  const live = part.compositions.findIndex((each) => !each.pending);
  const options = part.compositions.map((each, place) => h("option", { selected: place === live }, label(each)));
  const choice = h("select", { "aria-label": "Composition", onchange: show }, options);
  const search = h("input", {
    type: "search",
    placeholder: "Find a company",
    "aria-label": "Find a company",
    oninput: show,
  });
  const [summary, members] = [h("span.hint"), h("div")];

  function show() {
    const composition = part.compositions[choice.selectedIndex];
    const rows = composition.members
      .map(([id, shares, freeFloat, capping, price, weight]) => ({ id, shares, freeFloat, capping, price, weight }))
      .sort((a, b) => b.weight - a.weight)
      .map((row, place) => ({ ...row, place: place + 1 }));
    const largest = rows[0]?.weight;
    const topTen = rows.slice(0, 10).reduce((sum, row) => sum + row.weight, 0);
    const weighed = largest != null;
    const columns = [
      ["#", (row) => row.place, "number.quiet.wide"],
      ["Company", (row) => [company(row.id), " ", weighed && row.capping < 1 && badge("info", "Capped")], "pinned"],
      ["Weight", (row) => percent(row.weight), "number"],
      ["", (row) => weighed && bar(row.weight / largest), "wide"],
      [`Price, ${currencySign(index).trim()}`, (row) => number(row.price, 4), "number"],
      ["Shares", (row) => number(row.shares || null), "number"],
      ["Free float", (row) => percent(row.freeFloat, 0), "number"],
      ["Capping", (row) => number(weighed ? row.capping : null, 6), "number"],
    ];
    const notes = [
      counted(rows.length, "member"),
      weighed
        ? rows.length > 10 && `the ten largest weigh ${percent(topTen, 1)}`
        : "shares and weights are not fixed yet",
      composition.divisor ? `divisor ${grouped(composition.divisor)}` : weighed && "at the weighting day's closes",
    ];
    const wanted = search.value.trim().toLowerCase();
    const found = rows.filter((row) => `${row.id} ${nameOf(row.id)}`.toLowerCase().includes(wanted));
    fill(summary, notes.filter(Boolean).join(" · "));
    fill(members, table(columns, found, { limit: 60, empty: "No member matches." }));
  }

  show();
  return [h("div.controls", choice, search, summary), members];
}

function reviewsTab({ part, open }) {
  const columns = [
    [
      "Effective",
      (review) => [
        day(review.effective),
        h("div.hint", reviewKind(review)),
        review.status !== "effective" && reviewStatus(review),
      ],
    ],
    ["Entries", (review) => moverList(review.entries, "up"), "half"],
    ["Exits", (review) => moverList(review.exits, "down"), "half"],
  ];
  const options = { open, limit: 20, stacks: true, empty: "No review since the index started." };
  const hint = "Takeovers, removals and spin-offs change the members between reviews: they are under Divisor.";
  return [h("p.hint", hint), table(columns, latestFirst(part.reviews), options)];
}

/** With the trailing zeros of its 12 digits, so that the points of a column line up. */
function padded(divisor) {
  const missing = 12 - divisor.replace(".", "").replace(/^0+/, "").length;
  return missing > 0 ? `${divisor}${divisor.includes(".") ? "" : "."}${"0".repeat(missing)}` : divisor;
}

function divisorTab({ part, open }) {
  const members = ({ added, removed }) =>
    [added.length && `${added.length} in`, removed.length && `${removed.length} out`].filter(Boolean).join(", ");
  const columns = [
    ["Date", (row) => day(row.date)],
    ["When", (row) => when(row.timing), "wide"],
    ["Cause", (row) => row.causes.map((cause) => h("div", causeTitle(cause)))],
    ["Members", members, "wide"],
    ["Divisor after", (row) => grouped(padded(row.new)), "number.wide"],
    ["Change", (row) => (row.change === 0 ? h("span.quiet", "none") : divisorChange(row.change)), "number"],
  ];
  return table(columns, latestFirst(part.adjustments), { open });
}

function oversightTab({ index, open }) {
  return records(index, open).map(([title, rows]) => [h("h3", title), rows]);
}

function factsTab({ index, part: { definition, esg } }) {
  const { disclosure, weighting, select, rank, review } = definition;
  const month = (place) => new Date(2000, place - 1).toLocaleString("en", { month: "long" });
  const order = (field) => (field.startsWith("-") ? `${words(field.slice(1))} (lowest first)` : words(field));
  const size = `${select.count}${definition.universe.length > 1 ? " in each region" : ""}, by ${rank.by.map(order).join(" and ")}`;
  const selection = select.union.length
    ? `The union of ${select.union.join(", ")}`
    : select.count
      ? size
      : "Every eligible company";
  const columns = [
    ["Series", (series) => series.name],
    ["Kind", (series) => SERIES_KINDS[series.kind]],
    ["Currency", (series) => series.currency],
    ["Mnemonic", (series) => series.code],
    ["ISIN", (series) => series.isin || NONE],
    ["Bloomberg", (series) => series.bloomberg || NONE],
    ["Reuters", (series) => series.reuters || NONE],
  ];
  return [
    facts([
      ["Selection", selection + (select.below ? `, below ${select.below}` : "")],
      ["Buffer zone", select.buffer && `Ranks ${select.buffer.join(" to ")}`],
      [
        "Weighting",
        capital(words(weighting.scheme)) + (weighting.cap ? `, capped at ${percent(Number(weighting.cap), 1)}` : ""),
      ],
      [
        "Review calendar",
        review.months.map((place) => month(place) + (place === review.annual_month ? " (annual)" : "")).join(", "),
      ],
      ["Base", `${grouped(definition.base_value)} on ${definition.base_date}`],
      ["Calculated here", `${index.first} to ${index.last}`],
      ["ESG factors", disclosure.esg_factors ? "Yes" : "No"],
      ["Environmental", disclosure.environmental],
      ["Social", disclosure.social],
      ["Governance", disclosure.governance],
      ["Data providers", disclosure.data_providers.join(", ")],
      ...esg,
    ]),
    table(columns, index.series, { stacks: true }),
    h("details", h("summary", "The whole definition"), h("pre", JSON.stringify(definition, null, 2))),
  ];
}

const TABS = {
  composition: ["Composition", compositionTab],
  reviews: ["Reviews", reviewsTab],
  divisor: ["Divisor", divisorTab],
  oversight: ["Oversight", oversightTab],
  facts: ["Facts", factsTab],
};
