/** Which RBridges a set of links joins, level by level. A link is the list of its live ports. */

export class Partition {
  above = new Map();

  find(item) {
    return this.above.has(item) ? this.find(this.above.get(item)) : item;
  }

  join(a, b) {
    if (!this.same(a, b)) this.above.set(this.find(a), this.find(b));
  }

  same(a, b) {
    return this.find(a) === this.find(b);
  }
}

const unique = (items) => [...new Set(items)];

/** An RBridge has a place in each of its areas, and one in Level 2. A piece is a set of places that links join. */
export class Pieces extends Partition {
  /** Those with a neighbour. */
  places = new Map();

  constructor(links) {
    super();
    for (const ports of links.filter(({ length }) => length > 1)) {
      for (const level of ports[0].levels) {
        const places = ports.map(({ node, area }) => ({ node, level, id: `${node} ${level === 2 ? 2 : area}` }));
        for (const place of places) {
          this.places.set(place.id, place);
          this.join(place.id, places[0].id);
        }
      }
    }
  }

  get nodes() {
    return unique([...this.places.values()].map(({ node }) => node));
  }

  areasOf(node) {
    return [...this.places.values()]
      .filter((place) => place.node === node && place.level === 1)
      .map(({ id }) => this.find(id));
  }

  level2Of(node) {
    return this.find(`${node} 2`);
  }

  isBorder(node) {
    return this.areasOf(node).length + Number(this.places.has(`${node} 2`)) > 1;
  }

  /** Whether some of these places are apart here, though they are in one piece of `whole`. */
  parts(whole, ids = [...this.places.keys()]) {
    return ids.some((a) => ids.some((b) => whole.same(a, b) && !this.same(a, b)));
  }

  /**
   * Joins the RBridges whose stations must reach each other. `split` says that some area has borders in several
   * pieces of Level 2. It then goes with the piece that is plainly the largest, if there is one.
   */
  islands() {
    const islands = new Partition();
    const borders = this.nodes.filter((node) => this.isBorder(node));
    const kept = new Map();
    let split = false;
    for (const area of unique(borders.flatMap((node) => this.areasOf(node)))) {
      const inArea = (node) => this.areasOf(node).includes(area);
      const pieces = unique(borders.filter(inArea).map((node) => this.level2Of(node)));
      const [largest] = pieces.filter((a) => pieces.every((b) => a === b || this.isLarger(a, b, inArea)));
      split ||= pieces.length > 1;
      kept.set(area, largest);
      if (largest) islands.join(area, largest);
    }
    for (const node of this.nodes) {
      const [areas, level2] = [this.areasOf(node), this.level2Of(node)];
      if (areas.length === 1) islands.join(node, areas[0]);
      else if (areas.every((area) => kept.get(area) === level2)) islands.join(node, level2);
    }
    return { islands, split };
  }

  /** By every sensible measure: it has more RBridges beyond the area, and no fewer in all, nor fewer other areas. */
  isLarger(a, b, inArea) {
    const [first, second] = [a, b].map((piece) => {
      const members = this.nodes.filter((node) => this.level2Of(node) === piece);
      const beyond = members.filter((node) => !inArea(node));
      return [beyond.length, members.length, unique(members.flatMap((node) => this.areasOf(node))).length];
    });
    return first[0] > second[0] && first.every((count, index) => count >= second[index]);
  }
}

export function neighborsOf(links, node) {
  const members = links.map((ports) => ports.map((port) => port.node)).filter((nodes) => nodes.includes(node));
  return unique(members.flat()).filter((other) => other !== node);
}

/** Those that any path leads to, whatever its levels, through none of `barred`. */
export function reachableFrom(links, start, barred) {
  const reached = new Set([start]);
  for (const node of reached)
    if (node === start || !barred.has(node)) for (const other of neighborsOf(links, node)) reached.add(other);
  return reached;
}
