// The view "Loops": each loop's schedule as a grid of cycles by units, and what binds it.

/** The style sheet has colours for this many. */
const STAGE_COLOURS = 8;
/** The grids of the others are drawn when they come into sight. */
const FIRST_LOOPS = 4;

function showLoops(view, { history }) {
  if (!history.loops.length) return view.append(notice("This function has no loop."));
  const bundles = groupBy(history.bundles, bundle => bundle.within);
  const outer = new Set(history.loops.map(loop => loop.outer));
  const loops = history.loops.map((loop, index) => {
    const own = bundles.get(index) ?? [];
    return { ...loop, bundles: own, cycles: sum(own.map(bundle => bundle.cycles)), isOuter: outer.has(index) };
  });
  // Those that ran come first, and among them the innermost, which have the schedules that matter.
  loops.sort((a, b) => !a.cycles - !b.cycles || a.isOuter - b.isOuter || b.cycles - a.cycles || (a.at?.[1] ?? 0) - (b.at?.[1] ?? 0));
  const cards = loops.map((loop, rank) => {
    const body = html("div.grid", { style: `min-height: ${ROW * (loop.bundles.length + 1)}px` });
    rank < FIRST_LOOPS ? body.append(scheduleGrid(loop)) : lazily(body, () => scheduleGrid(loop));
    return html("div.card.loop", {}, loopHeading(loop), loopVerdict(loop), body);
  });
  view.append(html("div.scroll", {}, cards));
}

function loopHeading({ at, header, bundles, cycles }) {
  const rounds = largest(bundles.map(bundle => bundle.times));
  const cost = cycles ? `${plural(cycles, "cycle")} in ${plural(rounds, "round")}, ${percent(shareOfRun(cycles))} of the run` : "It did not run";
  return html("h3", {}, `Loop b${header} `, at && html("a", { href: linkToSource(at) }, placeName(at)), program.run && html("span.aside", {}, cost));
}

function loopVerdict({ report, isOuter }) {
  if (!program.isScheduled) return html("p.dim", {}, "This processor reorders instructions itself, so the loop has no schedule.");
  if (!report) return html("p.dim", {}, isOuter ? "It holds other loops, whose code is not shown here." : "It was not pipelined.");
  const { ii, stages, copies, cycles, reason, res_mii: resources, rec_mii: recurrence, bound_by: cause } = report;
  const bound = (name, value) => html(`span.tag.${value === Math.max(resources, recurrence) ? "binding" : ""}`, {}, `${name} ${value}`);
  const verdict = reason
    ? `Not pipelined: ${reason}.`
    : `An iteration starts every ${ii === 1 ? "cycle" : `${ii} cycles`}${copies > 1 ? ` (${copies} in a round of ${cycles})` : ""}.`;
  return [
    html("p", {}, html("strong", {}, verdict), ` ${reason ? "At best it would be bound" : "Bound"} by ${cause}. `, bound("resources", resources), bound("recurrence", recurrence)),
    stages && html("p", {}, upTo(stages).map(stage => html(`span.tag.stage-${stage % STAGE_COLOURS}`, {}, `stage ${stage}`))),
  ];
}

function scheduleGrid({ bundles }) {
  const onUnit = (bundle, unit) => bundle.operations.filter(op => !program.isScheduled || op.unit === unit);
  const units = (program.isScheduled ? program.units : [{ name: "instruction" }])
    .map((unit, number) => ({ ...unit, number, lanes: largest(bundles.map(bundle => onUnit(bundle, number).length)) }))
    .filter(unit => unit.lanes > 0);
  const lanes = sum(units.map(unit => unit.lanes));
  const blocks = groupBy(bundles, bundle => bundle.block);
  // A kernel's blocks run one after another, and the rest of its loop is there for rare cases.
  const kernel = [...blocks.values()].filter(own => own.some(bundle => bundle.operations.some(op => op.stage != null)));
  const counted = kernel.length ? kernel : [...blocks.values()];
  const length = sum(counted.map(own => own.at(-1).cycle + 1));
  const hasStalls = bundles.some(bundle => bundle.stalls > 0);

  const heading = ({ name, count, number, lanes }) => {
    const used = sum(counted.flat().map(bundle => onUnit(bundle, number).length));
    return html("th", { colspan: lanes }, name, count && html("span.dim", {}, ` ×${count}, ${used} of ${count * length} used`));
  };
  const cell = op => {
    if (!op) return html("td.free");
    const title = [op.line.at && placeName(op.line.at), op.stage != null && `stage ${op.stage}`].filter(Boolean).join(", ");
    const colour = op.stage == null ? "" : `stage-${op.stage % STAGE_COLOURS}`;
    return html(`td.issued.${colour}`, { title }, code(op.line, { hasRegisters: true, brief: true }));
  };
  let nextInKernel = 0;
  const rows = [...blocks].map(([block, own]) => {
    const start = kernel.includes(own) ? nextInKernel : 0;
    if (kernel.includes(own)) nextInKernel += own.at(-1).cycle + 1;
    const row = (cycle, ...cells) => html(`tr.${cycle === 0 && !start ? "opens" : ""}`, {},
      blocks.size > 1 && html("th", {}, cycle === 0 && html("span.block", {}, `b${block}`)),
      html("th.cycle", {}, start + cycle),
      cells);
    return own.map((bundle, index) => {
      const next = index ? own[index - 1].cycle + 1 : 0;
      const waiting = bundle.cycle > next && html("td.waiting", { colspan: lanes }, `waits ${plural(bundle.cycle - next, "cycle")}`);
      const cells = units.map(unit => upTo(unit.lanes).map(lane => cell(onUnit(bundle, unit.number)[lane])));
      const stalls = hasStalls && html("td.stalls", {}, bundle.stalls ? whole(bundle.stalls) : "");
      return [waiting && row(next, waiting), row(bundle.cycle, cells, stalls)];
    });
  });
  const first = [blocks.size > 1 && html("th"), html("th.cycle", {}, program.isScheduled && "cycle")];
  const headings = html("tr", {}, first, units.map(heading), hasStalls && html("th", {}, "stalls"));
  return html("table.schedule", {}, headings, rows);
}
