// The view "Graph": the control-flow graph after a pass.

/** The blocks of a larger function show no code unless the reader asks for it. */
const MOST_LINES_AT_FIRST = 60;

function showGraph(view, { history, step: wanted, code: wantsCode }) {
  const steps = history.steps.filter(step => step.changed);
  const step = steps.find(step => step.index === wanted) ?? steps.at(-1);
  const hasCode = wantsCode == null ? listing(step).length <= MOST_LINES_AT_FIRST : wantsCode === 1;
  // Only the finished code has run.
  const bundles = groupBy(program.run && step === steps.at(-1) ? history.bundles : [], bundle => bundle.block);
  const cyclesOf = block => sum((bundles.get(block.number) ?? []).map(bundle => bundle.cycles));
  const most = Math.max(1, largest(step.blocks.map(cyclesOf)));

  const nodes = new Map(step.blocks.map(block => {
    const [times, cycles] = [bundles.get(block.number)?.[0].times, cyclesOf(block)];
    const cost = times ? `${plural(times, "run")}, ${plural(cycles, "cycle")}` : times === 0 ? "never ran" : "no instruction";
    const counts = bundles.size ? cost : plural(block.lines.length, "operation");
    const lines = hasCode && block.lines.map(line => html("div", {}, bundleMark(line), code(line, { ...step, brief: true })));
    const heading = html("h3", { style: `--heat: ${Math.sqrt(cycles / most)}` }, `b${block.number} `, html("span.dim", {}, counts));
    return [block.number, { block, element: html("div.node", {}, heading, lines) }];
  }));
  const canvas = html("div.canvas", {}, [...nodes.values()].map(node => node.element));
  const choose = changes => (location.hash = link({ step: step.index, code: wantsCode, ...changes }));
  const options = steps.map(other => html("option", { value: other.index, selected: other === step ? "" : null }, other.pass));
  const scroller = html("div.scroll", {}, canvas);
  view.append(html("div.tools", {},
    html("label", {}, "After ", html("select", { onchange: event => choose({ step: event.target.value }) }, options)),
    html("button.chip", { "aria-pressed": hasCode, onclick: () => choose({ code: Number(!hasCode) }) }, "show code"),
    html("span.dim", {}, "Orange edges close loops.", bundles.size > 0 && " The warmer a block, the more cycles it took.")), scroller);

  for (const node of nodes.values()) {
    const successors = node.block.successors.map(number => nodes.get(number));
    Object.assign(node, { width: node.element.offsetWidth, height: node.element.offsetHeight, successors });
  }
  const [entry] = nodes.values();
  const { width, height, edges } = layOut([...nodes.values()]);
  for (const { element, x, y, width } of nodes.values()) element.style = `left: ${x - width / 2}px; top: ${y}px`;
  canvas.style = `width: ${width}px; height: ${height}px`;
  canvas.prepend(svg("svg", { width, height }, edges.map(drawEdge)));
  scroller.scrollLeft = entry.x - scroller.clientWidth / 2;
}

function drawEdge({ from, path, isBack }) {
  const edge = (line, arrow) => svg("g", { class: isBack ? "edge back" : "edge" }, svg("path", { d: line }), svg("path", { d: arrow, class: "arrow" }));
  if (!path) {
    const [x, y] = [from.x + from.width / 2, from.y + from.height / 2];
    return edge(`M${x} ${y + 8} c24 4 24 -20 6 -16`, `M${x} ${y - 8} l8 -4 v8z`);
  }
  // An edge meets a node on the side that it comes from, and one that goes back keeps clear of those that go forward.
  const port = (node, other) => node.x + Math.max(-node.width / 3, Math.min(node.width / 3, (other.x - node.x) / 4)) + (isBack ? 12 : 0);
  const xs = path.map((node, index) => (node.width ? port(node, path[index - 1] ?? path[1]) : node.x));
  const top = path[0].y + path[0].height;
  let line = `M${xs[0]} ${top}`;
  for (let index = 1; index < path.length; index++) {
    const [start, end] = [path[index - 1].layerEnd, path[index].y - 6];
    line += ` V${start} C${xs[index - 1]} ${(start + end) / 2} ${xs[index]} ${(start + end) / 2} ${xs[index]} ${end}`;
  }
  const bottom = path.at(-1).y;
  return edge(`${line} V${bottom}`, isBack ? `M${xs[0]} ${top} l-4 8 h8z` : `M${xs.at(-1)} ${bottom} l-4 -8 h8z`);
}
