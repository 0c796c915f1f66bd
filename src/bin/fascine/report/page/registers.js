// The view "Registers": how many the live values need after each operation, just before allocation.

function showRegisters(view, { history }) {
  if (!history.pressure) return view.append(notice("This function had its registers already."));
  const step = history.steps[history.pressure.step];
  const banks = history.pressure.banks.map(bank => ({ ...bank, peak: largest(bank.live) })).filter(bank => bank.peak > 0);
  banks.sort((a, b) => b.peak - a.peak);
  if (!banks.length) return view.append(notice("This function keeps no value in a register."));
  const all = listing(step);
  const operations = upTo(all.length).filter(row => all[row].line);
  operations.forEach((row, position) => (all[row].position = position));

  let chosen = banks[0].live.indexOf(banks[0].peak);
  const rows = new Rows(all.length, index => {
    const { block, line, position } = all[index];
    const counts = banks.map(({ live, available, peak }) => {
      const [count, scale] = [line ? live[position] : 0, Math.max(available, peak)];
      return [html("span.count", {}, line && count), bar(count / scale, Math.max(0, count - available) / scale)];
    });
    const text = line ? [gutter(line), bundleMark(line), code(line, step)] : [...labelRow(block).children];
    return html(`div.row.${position === chosen ? "chosen" : ""}`, {}, counts, text);
  });
  const choose = position => rows.show(operations[(chosen = position)]);
  const summary = `The allocator added ${plural(history.spills, "spill")} and ${plural(history.reloads, "reload")}. `;
  view.append(
    html("div.tools", {}, html("strong", {}, summary), html("span.dim", {}, "Click a chart to see the code there.")),
    html("div.charts", {}, banks.map(bank => pressureChart(bank, choose))),
    html("div.source", {}, html("div.row.heading", {}, banks.map(bank => html("span.bank", {}, bank.name))), rows.element));
  choose(chosen);
}

function pressureChart({ name, available, live, peak }, choose) {
  const top = 1.1 * Math.max(available, peak);
  const outline = counts => `M0 ${top} ${counts.map(count => `V${top - count} h1`).join(" ")} V${top}z`;
  const onclick = ({ clientX, currentTarget }) => {
    const { left, width } = currentTarget.getBoundingClientRect();
    choose(Math.max(0, Math.min(live.length - 1, Math.floor(((clientX - left) / width) * live.length))));
  };
  const chart = svg("svg", { viewBox: `0 0 ${live.length} ${top}`, preserveAspectRatio: "none", onclick },
    peak > available && svg("path", { class: "stalled", d: outline(live) }),
    svg("path", { class: "busy", d: outline(live.map(count => Math.min(count, available))) }),
    svg("path", { class: "limit", d: `M0 ${top - available} H${live.length}` }));
  return html("div.card", {}, html("h3", {}, name, html("span.aside", {}, `at most ${peak} live, of ${available} registers`)), chart);
}
