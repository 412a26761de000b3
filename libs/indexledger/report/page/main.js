// Start-up, and the addresses: #oversight, #index/CODE and #index/CODE/TAB. Any other is the overview.

function masthead(place, index) {
  const link = (href, label, current) => h("a", { href, "aria-current": current && "page" }, label);
  const option = (each) => h("option", { value: addressOf(each.code), selected: each === index }, each.name);
  const choose = (event) => (location.hash = event.target.value);
  const choice = h(
    "select",
    { "aria-label": "Index", onchange: choose },
    h("option", { value: "#" }, "Choose an index"),
    report.indices.map(option),
  );
  const navigation = h(
    "nav",
    link("#", "Overview", !index && place !== "oversight"),
    link("#oversight", "Oversight", place === "oversight"),
    choice,
  );
  return [
    h(
      "div.band",
      h(
        "div",
        h("a.brand", { href: "#" }, "Index report"),
        navigation,
        h("a.verdict", { href: "#oversight" }, auditBadge()),
      ),
    ),
    report.simulated &&
      h(
        "p.simulated",
        h("strong", "Simulated market. "),
        "The companies and prices are invented: these are not the real indices' levels.",
      ),
  ];
}

async function route() {
  const address = location.hash;
  const [place, code, tab] = address.slice(1).split("/");
  const index = place === "index" ? report.indices.find((each) => encodeURIComponent(each.code) === code) : undefined;
  const view = index ? await indexView(index, tab) : place === "oversight" ? oversightView() : overviewView();
  if (address !== location.hash) return;
  for (const plot of document.querySelectorAll(".plot")) Plotly.purge(plot);
  document.getElementById("explanation").close();
  document.title = `${view.title} · Index report ${lastClose() ?? ""}`;
  fill(document.getElementById("masthead"), masthead(place, index));
  fill(document.getElementById("view"), alerts(), view.element);
  scrollTo(0, 0);
  await view.draw?.();
  document.body.dataset.shown = address;
}

async function main() {
  report = await unpack("overview");
  report.indices.forEach((index, place) => (index.part = `part-${place}`));
  report.indices.sort(
    (a, b) => a.family.localeCompare(b.family) || a.name.localeCompare(b.name, "en", { numeric: true }),
  );
  const panel = document.getElementById("explanation");
  // The backdrop counts as the dialog itself, and its content does not. The click that opened it is no such press.
  panel.addEventListener("pointerdown", (event) => event.target === panel && panel.close());
  panel.addEventListener("close", () => {
    if (!panel.open) pointAt(null);
    fitCharts();
  });
  addEventListener("keydown", (event) => event.key === "Escape" && panel.close());
  addEventListener("hashchange", route);
  await route();
}

main();
