// Shows one operation of the IR.

// Strings and symbols come first, so that nothing inside them is taken for a value.
const TOKEN = /(@?"(?:[^"\\]|\\.)*"|@[\w.$]+)|%(\d+)(: \w+)?(?: in ([^\s,)]+))?|\b(b\d+)\b|( \[[a-z][^\]"]*\]$)/g;

const valuesOf = line => (line.values ??= [...line.text.matchAll(TOKEN)].filter(m => m[2]).map(m => Number(m[2])));

/**
 * The pieces of an operation's text. With `hasRegisters`, a value shows as its register alone.
 * The values in the set `followed` are marked, and `brief` leaves out the attributes.
 */
function code({ text }, { hasRegisters, followed, brief }) {
  const pieces = [];
  let end = 0;
  for (const match of text.matchAll(TOKEN)) {
    const [all, symbol, value, type, register, block] = match;
    pieces.push(text.slice(end, match.index));
    end = match.index + all.length;
    if (value) {
      const name = hasRegisters && register ? register : `%${value}`;
      const marked = followed?.has(Number(value)) ? "followed" : "";
      pieces.push(html(`span.value.${marked}`, { "data-value": value }, name));
      if (!hasRegisters) pieces.push(type && html("span.dim", {}, type), register && ` in ${register}`);
    } else if (symbol || block) {
      pieces.push(html(symbol ? "span.symbol" : "span.block", {}, all));
    } else if (!brief) {
      pieces.push(html("span.dim", {}, all));
    }
  }
  return [pieces, text.slice(end)];
}

/** A row for each block's label and for each operation. */
function listing(step) {
  return step.blocks.flatMap(block => [{ block }, ...block.lines.map(line => ({ block, line }))]);
}

function labelRow(block) {
  return html("div.row.label", {}, html("span.gutter"), html("span.block", {}, `b${block.number}:`));
}

/** The number of an operation's source line, which leads there. */
function gutter({ at }) {
  return at ? html("a.gutter", { href: linkToSource(at), title: placeName(at) }, at[1]) : html("span.gutter");
}

const bundleMark = line => html("span.dim", {}, line.joinsBundle ? "|| " : "   ");
const linkToSource = ([file, line]) => link({ view: "source", file, line });
