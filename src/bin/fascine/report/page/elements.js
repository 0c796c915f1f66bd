// Building elements. Strings become text nodes, never markup, so no name or source text can be taken for HTML.

/** The height of a row of code, in pixels, as in the style sheet. */
const ROW = 19;

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else if (value != null) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) {
    if (child != null && child !== false) element.append(child);
  }
  return element;
}

/** `html("td.number.dim", { title }, ...children)`. Children may be in arrays; null and false are left out. */
function html(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  return fill(element, attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

const grouping = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const whole = number => grouping.format(number);
const percent = part => `${(100 * part).toFixed(1)}%`;
const plural = (count, word) => `${whole(count)} ${word}${count === 1 ? "" : "s"}`;
const largest = numbers => numbers.reduce((a, b) => Math.max(a, b), 0);
const sum = numbers => numbers.reduce((a, b) => a + b, 0);
const upTo = count => Array.from({ length: count }, (_, index) => index);
const notice = (...text) => html("p.notice", {}, text);

/** A bar that is filled to a part from 0 to 1. The end of it, as large as `stalled`, has the colour of stalls. */
function bar(part, stalled = 0) {
  const piece = (kind, size) => html(`span.${kind}`, { style: `width: ${100 * size}%` });
  return html("span.bar", {}, piece("busy", part - stalled), piece("stalled", stalled));
}

/** Makes the children of an element only when it comes near the screen. */
function lazily(element, children) {
  const watcher = new IntersectionObserver(entries => {
    if (!entries.some(entry => entry.isIntersecting)) return;
    watcher.disconnect();
    fill(element, {}, [children()]);
  }, { rootMargin: "200px" });
  watcher.observe(element);
  return element;
}

/** A scrolling list of rows of one height, of which only those in sight exist. */
class Rows {
  constructor(count, makeRow, height = ROW) {
    Object.assign(this, { count, makeRow, height, top: 0 });
    this.sheet = html("div.sheet");
    this.element = html("div.rows", { onscroll: () => this.scrolled() }, this.sheet);
  }

  /** Call it once the list is in the page, and whenever its rows change. */
  draw() {
    const { sheet, height } = this;
    sheet.style.height = `${this.count * height}px`;
    const first = Math.max(0, Math.floor(this.top / height) - 8);
    const end = Math.min(this.count, first + Math.ceil(innerHeight / height) + 16);
    sheet.style.paddingTop = `${first * height}px`;
    sheet.replaceChildren(...upTo(Math.max(0, end - first)).map(offset => this.makeRow(first + offset)));
  }

  /** Scrolls until a row is some pixels below the top. The list must have been drawn, and needs drawing again. */
  aim(row, offset) {
    this.element.scrollTop = row * this.height - offset;
    this.top = this.element.scrollTop;
  }

  show(row) {
    this.draw();
    this.aim(row, this.element.clientHeight / 3);
    this.draw();
  }

  /** Asking for the position makes the browser lay the page out, so `draw` does not. */
  scrolled() {
    this.top = this.element.scrollTop;
    this.draw();
  }
}
