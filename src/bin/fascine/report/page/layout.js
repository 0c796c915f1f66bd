// Places a graph in layers, after Sugiyama, Tagawa and Toda, "Methods for Visual Understanding of Hierarchical System
// Structures". An edge gets a waypoint in each layer that it crosses, so that it passes between the nodes.

const GAP = { across: 22, down: 40 };
/** Beyond this many, long edges are drawn straight. */
const MOST_WAYPOINTS = 30000;

/**
 * Nodes have `width`, `height` and `successors`, and can all be reached from the first. They get `x`, their middle, and
 * `y`, their top. Gives the size of the whole and the edges, each with a `path` of nodes from its upper end to its lower.
 */
function layOut(nodes) {
  const order = reversePostOrder(nodes[0]);
  order.forEach((node, position) => Object.assign(node, { position, layer: 0, above: [], below: [] }));
  const edges = order.flatMap(from => [...new Set(from.successors)].map(to => ({ from, to, isBack: to.position <= from.position })));
  for (const { from, to, isBack } of edges) if (!isBack) to.layer = Math.max(to.layer, from.layer + 1);

  const layers = upTo(largest(order.map(node => node.layer)) + 1).map(() => []);
  order.forEach(node => layers[node.layer].push(node));
  const hasWaypoints = sum(edges.map(edge => Math.abs(edge.to.layer - edge.from.layer))) < MOST_WAYPOINTS;
  for (const edge of edges.filter(edge => edge.from !== edge.to)) {
    const [top, bottom] = edge.isBack ? [edge.to, edge.from] : [edge.from, edge.to];
    edge.path = [top];
    for (let layer = top.layer + 1; hasWaypoints && layer < bottom.layer; layer++) {
      const waypoint = { width: 0, height: 0, layer, above: [], below: [] };
      layers[layer].push(waypoint);
      edge.path.push(waypoint);
    }
    edge.path.push(bottom);
    edge.path.slice(1).forEach((node, index) => (node.above.push(edge.path[index]), edge.path[index].below.push(node)));
  }

  layers.flat().forEach(node => (node.x = 0));
  for (let round = 0; round < 3; round++) {
    layers.forEach(layer => align(layer, node => node.above));
    [...layers].reverse().forEach(layer => align(layer, node => node.below));
  }
  layers.forEach(layer => align(layer, node => node.above));

  const left = largest(layers.flat().map(node => node.width / 2 - node.x)) + GAP.down;
  let y = GAP.across;
  for (const layer of layers) {
    const height = largest(layer.map(node => node.height));
    layer.forEach(node => Object.assign(node, { x: node.x + left, y, layerEnd: y + height }));
    y += height + GAP.down;
  }
  return { width: largest(layers.flat().map(node => node.x + node.width / 2)) + GAP.down, height: y, edges };
}

function reversePostOrder(entry) {
  const [order, seen, stack] = [[], new Set([entry]), [{ node: entry, next: 0 }]];
  while (stack.length) {
    const top = stack.at(-1);
    const successor = top.node.successors[top.next++];
    if (!successor) order.push(stack.pop().node);
    else if (!seen.has(successor)) (seen.add(successor), stack.push({ node: successor, next: 0 }));
  }
  return order.reverse();
}

/** Moves each node of a layer to the middle of its neighbours. Nodes that would overlap move as a group. */
function align(layer, neighboursOf) {
  for (const node of layer) {
    const neighbours = neighboursOf(node);
    if (neighbours.length) node.x = sum(neighbours.map(neighbour => neighbour.x)) / neighbours.length;
  }
  layer.sort((a, b) => a.x - b.x);
  const groups = [];
  for (const node of layer) {
    const width = node.width + GAP.across;
    let group = { nodes: [node], width, left: node.x - width / 2 };
    while (groups.length && groups.at(-1).left + groups.at(-1).width > group.left) {
      const before = groups.pop();
      const [earlier, later] = [before.nodes.length, group.nodes.length];
      before.left = (earlier * before.left + later * (group.left - before.width)) / (earlier + later);
      before.width += group.width;
      group.nodes.forEach(member => before.nodes.push(member));
      group = before;
    }
    groups.push(group);
  }
  for (let { nodes, left } of groups) {
    for (const node of nodes) {
      node.x = left + (node.width + GAP.across) / 2;
      left += node.width + GAP.across;
    }
  }
}
