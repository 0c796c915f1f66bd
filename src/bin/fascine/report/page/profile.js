// The view "Profile": where the cycles of the whole run went.

const MOST_FUNCTIONS = 12;

async function showProfile(view) {
  const { run } = program;
  if (!run) return view.append(notice(`There is no profile, because ${program.whyNoRun}.`));
  const { cycles, operations, stalls } = run.total;
  const files = await Promise.all(run.lines.map(line => loadFile(line.at[0])));
  const cost = tally => [whole(tally.cycles), percent(shareOfRun(tally.cycles)), costBar(tally)];
  const perCycle = tally => (tally.operations / Math.max(1, tally.cycles)).toFixed(2);

  const functions = byCost(program.functions).filter(entry => entry.ran).slice(0, MOST_FUNCTIONS).map(entry => {
    const name = html("a", { href: link({ view: "source", function: entry.number }) }, entry.name);
    return [name, cost(entry.ran), perCycle(entry.ran), whole(entry.ran.calls)];
  });
  const loops = run.loops.map(({ name, at, rounds, tally }) => {
    const owners = byCost(program.functions).filter(entry => entry.name === name);
    const owner = owners.find(entry => entry.at?.[0] === at?.[0]) ?? owners[0];
    const title = [html("a", { href: link({ view: "loops", function: owner?.number }) }, name), at && html("span.dim", {}, ` ${placeName(at)}`)];
    return [html("span", {}, title), cost(tally), perCycle(tally), whole(rounds)];
  });
  const lines = run.lines.map((line, index) => {
    const place = html("a", { href: linkToSource(line.at) }, placeName(line.at));
    return [html("span", {}, place, " ", html("code", {}, files[index].lines?.[line.at[1] - 1]?.trim())), cost(line)];
  });
  const causes = run.causes.map(([name, cycles]) => [name, cost({ cycles, stalls: name.startsWith("stalled") ? cycles : 0 })]);
  const units = run.units.map(unit => [`${unit.name} ×${unit.count}`, whole(unit.uses), percent(unit.busy), bar(unit.busy)]);

  const costs = ["cycles", "share", ""];
  view.append(html("div.scroll", {},
    run.fault && html("p.notice.fault", {}, `The run ended at a fault: ${run.fault}`),
    html("div.figures", {},
      figure(whole(cycles), "cycles"),
      figure(whole(operations), "operations"),
      figure(perCycle(run.total), "operations a cycle"),
      figure(percent(shareOfRun(stalls)), "stalled"),
      run.status != null && figure(run.status, "exit status")),
    html("div.pair", {}, table(["Spent", costs], causes), table(["Units", "uses", "busy", ""], units)),
    table(["Functions", costs, "ops/cycle", "calls"], functions),
    table(["Innermost loops", costs, "ops/cycle", "rounds"], loops),
    table(["Source lines", costs], lines)));
}

const costBar = ({ cycles, stalls }) => bar(shareOfRun(cycles), shareOfRun(stalls));
const figure = (value, name) => html("div.figure", {}, html("strong", {}, value), name);
const byCost = functions => [...functions].sort((a, b) => (b.ran?.cycles ?? 0) - (a.ran?.cycles ?? 0));

function table(headings, rows) {
  const row = (tag, cells) => html("tr", {}, cells.flat().map(cell => html(tag, {}, cell)));
  return rows.length > 0 && html("div.card", {}, html("table.list", {}, row("th", headings), rows.map(cells => row("td", cells))));
}
