// The view "Source": a file, with the cycles of each line beside it.

async function showSource(view, { entry, file, line }) {
  const at = program.files[file] == null ? entry?.at : [file, line ?? 1];
  if (!at) return view.append(notice("This code has no source lines: it is from the C library, or was built without -g."));
  const { lines, costs } = await loadFile(at[0]);
  const most = largest([...costs.values()].map(cost => cost.cycles));
  const cell = (text = "") => html("span.cost", {}, text);

  const makeRow = index => {
    const cost = costs.get(index + 1);
    const figures = cost
      ? [cell(whole(cost.cycles)), cell(percent(shareOfRun(cost.cycles))), cell(cost.stalls ? whole(cost.stalls) : "")]
      : [cell(), cell(), cell()];
    return html(`div.row.${index + 1 === at[1] ? "chosen" : ""}`, {},
      program.run && [figures, cost ? bar(cost.cycles / most, cost.stalls / most) : bar(0)],
      html("span.gutter", {}, index + 1),
      html("span.text", {}, lines?.[index]));
  };
  const rows = new Rows(lines?.length ?? largest([...costs.keys()]), makeRow);
  const options = program.files.map((name, number) => html("option", { value: number, selected: number === at[0] ? "" : null }, name));
  const choose = event => (location.hash = linkToSource([event.target.value, 1]));
  fill(view, {}, [
    html("div.tools", {},
      html("select", { onchange: choose, "aria-label": "File" }, options),
      html("span.dim", {}, lines ? "" : "The file could not be read. ", program.run && "A line counts wherever it was inlined.")),
    html("div.source", {}, program.run && html("div.row.heading", {}, ["cycles", "share", "stalls"].map(name => cell(name))), rows.element),
  ]);
  rows.show(at[1] - 1);
}
