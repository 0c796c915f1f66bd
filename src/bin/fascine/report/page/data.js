// Unpacks the chunks that data.rs wrote, each when it is first needed.

/** The chunk `index`: the functions, the files, the machine and the run. */
let program;
const chunks = new Map();

function load(name, prepare = data => data) {
  if (!chunks.has(name)) chunks.set(name, unpack(name).then(prepare));
  return chunks.get(name);
}

async function unpack(name) {
  const packed = atob(document.getElementById(`data-${name}`).textContent);
  const bytes = new Uint8Array(packed.length).map((_, index) => packed.charCodeAt(index));
  const source = new ReadableStream({ start: stream => (stream.enqueue(bytes), stream.close()) });
  const reader = source.pipeThrough(new DecompressionStream("deflate")).pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  for (let part; !(part = await reader.read()).done; ) text += part.value;
  return JSON.parse(text);
}

/** A source file's lines, which are null if it could not be read, and the cost of each that ran. */
function loadFile(number) {
  return load(`file-${number}`, ({ text, lines }) => ({
    lines: text?.split(/\r?\n/),
    costs: new Map(lines.map(([line, cycles, stalls]) => [line, { cycles, stalls }])),
  }));
}

/** A function's history. Every step gets its blocks, and `changed` says whether they differ from those before. */
function loadFunction(number) {
  return load(`function-${number}`, data => {
    const lines = data.lines.map(([text, at, joinsBundle]) => ({ text, at, joinsBundle }));
    const blocks = data.blocks.map(([number, own, successors]) => ({ number, lines: own.map(n => lines[n]), successors }));
    let present;
    const steps = data.steps.map((step, index) => {
      present = step.blocks?.map(n => blocks[n]) ?? present;
      return { ...step, index, changed: step.blocks != null, blocks: present };
    });
    const bundles = data.bundles.map(([block, within, cycle, issued, times, cycles, stalls]) => {
      const operations = issued.map(([line, unit, stage]) => ({ line: lines[line], unit, stage }));
      return { block, within, cycle, operations, times, cycles, stalls };
    });
    return { ...data, steps, bundles };
  });
}

function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    groups.has(key) ? groups.get(key).push(item) : groups.set(key, [item]);
  }
  return groups;
}

const fileName = ([file]) => program.files[file].split("/").pop();
const placeName = at => `${fileName(at)}:${at[1]}`;
const shareOfRun = cycles => cycles / Math.max(1, program.run.total.cycles);
