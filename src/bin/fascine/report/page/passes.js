// The view "Passes": the IR after each pass that changed it, side by side. A click follows a value through them.

/** For each step, the values that are `value` of step `start`, that it comes from, or that come from it. */
function follow(steps, start, value) {
  const sets = [];
  sets[start] = new Set([value]);
  for (let index = start + 1; index < steps.length; index++) {
    const set = (sets[index] = new Set(sets[index - 1]));
    for (const [old, heir] of steps[index].heirs) if (set.has(old)) set.add(heir);
  }
  for (let index = start; index > 0; index--) {
    const set = (sets[index - 1] = new Set(sets[index]));
    for (const [old, heir] of [...steps[index].heirs].reverse()) if (set.has(heir)) set.add(old);
  }
  return sets;
}

class PassColumn {
  /** `before` is the step of the column to its left. */
  constructor(step, before) {
    this.step = step;
    this.listing = listing(step);
    // Bundling only regroups operations, so it is their text that counts as new.
    const old = new Set(before?.blocks.flatMap(block => block.lines.map(line => line.text)));
    this.isNew = line => before != null && !old.has(line.text);
    this.rows = new Rows(this.listing.length, index => this.makeRow(this.listing[index]));
    this.uses = html("span.uses");
    const size = plural(this.listing.length - step.blocks.length, "operation");
    const heading = html("h3", {}, step.pass, html("span.dim", {}, ` ${step.stage}, ${size}`), this.uses);
    this.element = html("div.column", { "data-pass": step.pass }, heading, this.rows.element);
  }

  holds(line) {
    return this.followed != null && line != null && valuesOf(line).some(value => this.followed.has(value));
  }

  makeRow({ block, line }) {
    if (!line) return labelRow(block);
    const text = code(line, { hasRegisters: this.step.hasRegisters, followed: this.followed });
    return html(`div.row.${this.isNew(line) ? "new" : ""}.${this.holds(line) ? "chosen" : ""}`, {}, gutter(line), bundleMark(line), text);
  }

  /**
   * Marks some values, or none. With an offset, it brings the first of them to that height, or if they are absent, the
   * first operation from the source line `at`.
   */
  mark(followed, at, offset) {
    this.followed = followed;
    const found = upTo(this.listing.length).filter(index => this.holds(this.listing[index].line));
    this.count = found.length;
    const first = found[0] ?? this.listing.findIndex(({ line }) => at && line?.at?.[0] === at[0] && line.at[1] === at[1]);
    if (followed && first >= 0 && offset != null) this.rows.aim(first, offset);
  }

  draw() {
    this.uses.textContent = !this.followed ? "" : this.count ? plural(this.count, "line") : "absent";
    this.rows.draw();
  }
}

function showPasses(view, { history: { steps } }) {
  const changed = steps.filter(step => step.changed);
  const columns = changed.map((step, index) => new PassColumn(step, changed[index - 1]));
  const chips = steps.map(step => {
    const column = columns.find(column => column.step === step);
    if (!column) return html("button.chip", { disabled: "", title: "It changed nothing" }, step.pass);
    const toggle = event => {
      column.element.hidden = !column.element.hidden;
      event.target.setAttribute("aria-pressed", !column.element.hidden);
      column.rows.scrolled();
      column.element.scrollIntoView({ inline: "center", block: "nearest" });
    };
    return html("button.chip", { onclick: toggle, "aria-pressed": true, title: "Hide or show it" }, step.pass);
  });

  const onclick = ({ target }) => {
    const clicked = columns.find(column => column.element.contains(target));
    if (!clicked || target.dataset.value == null) return;
    const [value, isMarked] = [Number(target.dataset.value), target.classList.contains("followed")];
    const sets = isMarked ? [] : follow(steps, clicked.step.index, value);
    const offset = target.getBoundingClientRect().top - clicked.rows.element.getBoundingClientRect().top;
    const at = clicked.listing.find(({ line }) => line?.at && valuesOf(line).includes(value))?.line.at;
    for (const column of columns) column.mark(sets[column.step.index], at, column === clicked ? null : offset);
    // Only now, so that the browser need not lay out the page between one column and the next.
    columns.forEach(column => column.draw());
  };
  const hint = "Click a value or a register to follow it through the passes. A green edge marks what a pass added or changed.";
  view.append(html("div.tools", {}, chips, html("p.dim", {}, hint)), html("div.columns", { onclick }, columns.map(column => column.element)));
  columns.forEach(column => column.draw());
}
