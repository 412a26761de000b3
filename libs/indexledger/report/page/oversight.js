// What someone answerable for the numbers looks at: the audit, halts, restatements, decisions, warnings, official levels.

const concerning = (rows, index) => rows.filter((row) => row.indices.includes(index.code));
const restatementsOf = (index) => report.restatements.filter((each) => Object.hasOwn(each.indices, index.code));

const VERDICTS = {
  none: { tone: "warn", word: "Not run" },
  passed: { tone: "good", word: "Passed" },
  behind: {
    tone: "warn",
    word: "Incomplete",
    alert: "The ledger is behind the journal: these levels may be about to change.",
  },
  to_restate: { tone: "warn", word: "To restate", alert: "Some of these levels are due to be restated." },
  failed: { tone: "bad", word: "Failed", alert: "The audit failed: do not rely on these levels." },
};

const verdict = () => VERDICTS[report.audit?.verdict ?? "none"];
const auditBadge = () => badge(verdict().tone, `Audit: ${verdict().word.toLowerCase()}`);

/** What no reader may miss, above every view. */
function alerts() {
  const fate = (family) => (family.held ? "is delayed" : "cannot be calculated");
  const halt = (family) =>
    h(
      "p.alert",
      h("strong", `${family.name} is halted: ${family.halted_on} ${fate(family)}. `),
      capital(family.reason),
    );
  return [
    verdict().alert &&
      h("p.alert", h("strong", verdict().alert), " ", h("a", { href: "#oversight" }, "See the audit.")),
    report.unannounced &&
      h("p.alert", h("strong", "Confidential. "), "This report includes any review that is not yet announced."),
    report.families.filter((family) => family.halted_on).map(halt),
  ];
}

function auditCard() {
  const { audit, families, head_hash } = report;
  const columns = [
    ["Family", (family) => h("span.unbroken", family.name)],
    ["Closed through", (family) => [day(family.closed), " ", family.halted_on && badge("bad", "Halted")]],
    ["Events", (family) => number(family.events), "number"],
    ["Journal position", (family) => number(family.journal_position), "number.wide"],
    ["Head", (family) => h("code", family.hash), "wide"],
  ];
  return card(
    ["Audit ", badge(verdict().tone, verdict().word)],
    audit
      ? audit.findings.map((finding) => h("p.alert", finding))
      : quiet("This report was written without an audit. Only the ledger's hash chains were checked."),
    audit && bullets(audit.checks),
    facts([
      ["Head hash", h("code.head-hash", head_hash)],
      ["Journal head", audit && h("code", audit.journal_hash)],
    ]),
    table(columns, families),
  );
}

/** In these tables, `open` is given on an index's page; without it, rows link to the indices that they concern. */
function restatementTable(rows, index, open) {
  const affected = (row) => (index ? [row.indices[index.code]] : Object.values(row.indices));
  const largest = (row) =>
    affected(row)
      .map((each) => each.largest[0]?.[4])
      .filter(Boolean)
      .sort((a, b) => Math.abs(b) - Math.abs(a))[0];
  const columns = [
    ["From", (row) => day(index ? affected(row)[0].date : row.date)],
    ["Reason", (row) => row.reason, "prose"],
    ["By", (row) => row.by],
    ["Levels moved", (row) => number(affected(row).reduce((sum, each) => sum + each.moved, 0)), "number"],
    ["Largest, bp", (row) => signed(largest(row), 2), "number"],
    !index && ["Indices", (row) => indexLinks(Object.keys(row.indices), "oversight")],
  ];
  return table(columns.filter(Boolean), latestFirst(rows), { open, stacks: true, empty: "Nothing has been restated." });
}

function noticeTable(rows, index, options) {
  const columns = [
    ["Date", (row) => (row.until > row.date ? [day(row.date), " to ", day(row.until)] : day(row.date))],
    ["Company", (row) => (row.id ? company(row.id) : NONE)],
    ["What", (row) => [row.kind && [badge("warn", capital(words(row.kind))), " "], capital(row.text)], "prose"],
    !index && ["Indices", (row) => indexLinks(row.indices, "oversight")],
  ];
  return table(columns.filter(Boolean), latestFirst(rows), { ...options, stacks: true });
}

/** Titles and tables, for all indices or for one. */
function records(index, open) {
  const own = (rows) => (index ? concerning(rows, index) : rows);
  const none = "None outside reviews. A decision at a review is shown as the reason for its entry or exit.";
  return [
    ["Restatements", restatementTable(index ? restatementsOf(index) : report.restatements, index, open)],
    ["Decisions", noticeTable(own(report.decisions), index, { empty: none })],
    ["Warnings", noticeTable(own(report.warnings), index, { open, empty: "No warning about the data." })],
  ];
}

function comparisonTable(rows) {
  const { file, tolerance } = report.comparison;
  const outcome = ({ first_beyond: first }) =>
    first
      ? [badge("bad", "Beyond"), " first on ", day(first[0]), ` (${signed(first[3], 3)} bp)`]
      : badge("good", "Within");
  const columns = [
    ["Series", (row) => h("a", { href: addressOf(row.index) }, row.series)],
    ["Days", (row) => number(row.days), "number"],
    ["Largest, bp", (row) => signed(row.largest[3], 2), "number"],
    ["On", (row) => day(row.largest[0]), "wide"],
    ["Last, bp", (row) => signed(row.last[3], 2), "number.wide"],
    [`Tolerance of ${tolerance} bp`, outcome],
  ];
  return [
    table(columns, rows),
    h("p.hint", `Published levels against those of ${file}. Above zero, the calculated level is the higher.`),
  ];
}

function comparisonCard() {
  const { series, notes } = report.comparison;
  const left = notes.length > 0 && [h("h3", "Not compared"), bullets(notes)];
  return card("Against official levels", comparisonTable(series), left);
}

function oversightView() {
  const cards = [
    auditCard(),
    report.comparison && comparisonCard(),
    records().map(([title, rows]) => card(title, rows)),
  ];
  return { title: "Oversight", element: [h("h1", "Oversight"), cards] };
}
