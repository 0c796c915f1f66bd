// The frame: the list of functions, the tabs, and the address after `#`, which says what is shown.

const VIEWS = {
  profile: { title: "Profile", show: showProfile },
  source: { title: "Source", show: showSource },
  passes: { title: "Passes", show: showPasses, needsHistory: true },
  graph: { title: "Graph", show: showGraph, needsHistory: true },
  loops: { title: "Loops", show: showLoops, needsHistory: true },
  registers: { title: "Registers", show: showRegisters, needsHistory: true },
};

/** The name of the view, and numbers for the rest of the address. */
let shown = {};
let functionList;
const byId = id => document.getElementById(id);

/** The address of the present view of the present function, with some changes. */
function link(changes) {
  const parts = Object.entries({ view: shown.view, function: shown.function, ...changes });
  return `#${new URLSearchParams(parts.filter(([, value]) => value != null))}`;
}

function readAddress() {
  const parts = new URLSearchParams(location.hash.slice(1));
  const wanted = Object.fromEntries([...parts].map(([name, value]) => [name, Number(value)]));
  const costliest = byCost(program.functions);
  const entry = program.functions[wanted.function] ?? costliest.find(entry => entry.hasCode) ?? costliest[0];
  const view = Object.hasOwn(VIEWS, parts.get("view")) ? parts.get("view") : program.run ? "profile" : "passes";
  return { ...wanted, view, entry, function: entry?.number };
}

async function showView() {
  const wanted = (shown = readAddress());
  const { entry } = wanted;
  const tabs = Object.entries(VIEWS).map(([view, { title }]) => html("a", { href: link({ view }), "aria-current": view === wanted.view }, title));
  byId("tabs").replaceChildren(...tabs);
  const subject = wanted.view !== "profile" && entry && [entry.name, entry.at && html("span.dim", {}, ` ${placeName(entry.at)}`)];
  byId("subject").replaceChildren(html("span", {}, subject));
  functionList.draw();

  // A view that is still loading when the next is chosen draws into an element that has left the page.
  const view = html("section", { id: "view" });
  byId("view").replaceWith(view);
  const { show, needsHistory } = VIEWS[wanted.view];
  if (!needsHistory) await show(view, wanted);
  else if (entry?.hasCode) show(view, { ...wanted, history: await loadFunction(entry.number) });
  else view.append(notice(entry ? "This function came as machine code, from the C library or an object." : "There is no function."));
  view.dataset.shown = wanted.view;
}

function listFunctions() {
  const wanted = byId("filter").value.toLowerCase();
  const entries = byCost(program.functions).filter(entry => entry.name.toLowerCase().includes(wanted));
  functionList = new Rows(entries.length, index => {
    const { name, number, at, ran, hasCode } = entries[index];
    const href = link({ function: number, view: shown.view === "profile" ? "source" : shown.view });
    const attributes = { href, title: at ? `${name}, ${placeName(at)}` : name, "aria-current": number === shown.function };
    const share = ran && html("span.share", { style: `--share: ${percent(shareOfRun(ran.cycles))}` }, percent(shareOfRun(ran.cycles)));
    return html(`a.function.${hasCode ? "" : "dim"}`, attributes, html("span.name", {}, name), share);
  }, 26);
  byId("functions").replaceChildren(functionList.element);
  functionList.draw();
}

async function start() {
  program = await load("index");
  program.functions.forEach((entry, number) => (entry.number = number));
  const names = program.inputs.map(path => path.split("/").pop());
  const inputs = names.length > 3 ? `${names[0]} and ${names.length - 1} more` : names.join(", ");
  document.title = `${inputs} – Fascine report`;
  byId("inputs").textContent = inputs;
  byId("settings").append(...program.settings.map(setting => html("span.tag", {}, setting)));
  byId("filter").oninput = listFunctions;
  listFunctions();
  addEventListener("hashchange", showView);
  addEventListener("resize", () => document.querySelectorAll(".rows").forEach(rows => rows.onscroll()));
  await showView();
}

start().catch(error => byId("view").append(notice(`This browser cannot show the page: ${error}`)));
