/**
 * Says which links must get a frame and which must not. It reads the scenario and what has befallen it, and nothing
 * else: no delivery, and no code of the product.
 */
import { neighborsOf, Pieces, reachableFrom } from './connectivity.ts';
import { excludedBy, MUST, NEVER } from './exclusions.ts';
import { FGL, isLan, portsOn, TOPOLOGY_DSCP, TOPOLOGY_VLAN } from './scenario.ts';

/** A `flow` is the `link` that a frame starts on, its `label` and its `dscp`. */
export class Oracle {
  known = new Map();

  /** The sets hold RBridges' names, and for `cut` the names of a link and an RBridge. */
  constructor(scenario, { dead, overloaded, cut }) {
    Object.assign(this, { scenario, overloaded: new Set(overloaded) });
    this.ports = new Map(
      Object.entries(scenario.links).map(([name, link]) => {
        const all = portsOn(scenario, name);
        const plugged = all.filter(({ node }) => !cut.has(`${name} ${node}`));
        const live = isLan(link) || plugged.length === all.length ? plugged : [];
        return [name, live.filter(({ node }) => !dead.has(node))];
      }),
    );
    this.trunks = [...this.ports.values()].filter((ports) => ports.length > 1 && !ports[0].access);
  }

  once(key, calculate) {
    return this.known.get(key) ?? this.known.set(key, calculate()).get(key);
  }

  /** The ports that could be a link's forwarder for a label. */
  forwarders(link, label) {
    return this.ports.get(link).filter(({ labels }) => labels.includes(label));
  }

  /** MUST, NEVER, or the rule that excludes it. */
  verdict(flow, link) {
    return this.once(`${flow.link} ${flow.label} ${flow.dscp} ${link}`, () => {
      const verdicts = (among) =>
        among(flow.link).flatMap((ingress) => among(link).map((egress) => this.between(ingress, egress, flow)));
      const all = (name) => this.forwarders(name, flow.label);
      if (verdicts(all).every((verdict) => verdict === NEVER)) return NEVER;
      // Overload is never worse than unplugging, which would leave a LAN to its other RBridges.
      const preferred = verdicts((name) => {
        const willing = all(name).filter(({ node }) => !this.overloaded.has(node));
        // But nobody can tell that an RBridge has any VLAN but the Designated one, unless its Hellos list them.
        const isKnown = ({ node }) => flow.label === 1 || !this.hasQuirk(node, 'no-enabled-vlans');
        return willing.some(isKnown) ? willing : all(name);
      });
      if (preferred.every((verdict) => verdict === MUST)) return MUST;
      return preferred.find((verdict) => verdict !== MUST && verdict !== NEVER) ?? excludedBy('forwarder-choice');
    });
  }

  /** Whether the flow may cross a link as TRILL Data. */
  mayCross(flow, link) {
    return this.once(`cross ${flow.link} ${flow.label} ${flow.dscp} ${link}`, () => {
      const ports = this.ports.get(link);
      if (ports[0]?.access || (flow.label === FGL && ports.some((port) => this.isVlanOnly(port.node)))) return false;
      return this.topologiesOf(flow).some((id) => carries(ports, id));
    });
  }

  /** Those that the flow may be in, since that can depend on who forwards it. */
  topologiesOf(flow) {
    return this.forwarders(flow.link, flow.label).map((port) => this.topologyAt(port, flow));
  }

  /** The topologies whose rules claim a flow that enters by this port, in order. */
  claims(port, { label, dscp }) {
    const meets = { vlan: label === TOPOLOGY_VLAN, dscp: dscp === TOPOLOGY_DSCP, port: port.private };
    return (this.scenario.topologies ?? []).filter(({ by }) => meets[by]);
  }

  topologyAt(port, flow) {
    return this.claims(port, flow).find(({ id }) => this.lists(port.node, id))?.id ?? 0;
  }

  lists(node, id) {
    return id === 0 || (this.scenario.rbridges[node].topologies ?? []).includes(id);
  }

  isVlanOnly(node) {
    return this.hasQuirk(node, 'vlan-only');
  }

  hasQuirk(node, quirk) {
    return this.scenario.rbridges[node].quirks?.includes(quirk) ?? false;
  }

  /** Whether a port's stations are in a topology: docs/topologies.md. */
  isOpen(port, id) {
    const byPort = this.scenario.topologies?.find(({ by }) => by === 'port')?.id;
    const chosen = port.private && this.lists(port.node, byPort) ? byPort : undefined;
    if ((chosen || id === byPort) && id !== chosen) return false;
    const isTrunk = this.trunks.includes(this.ports.get(port.link));
    return id === 0 || (this.lists(port.node, id) && (!isTrunk || port.topologies.includes(id)));
  }

  /** The area that a port's stations in this label are confined to, if any. */
  confinement({ area }, label) {
    const { local } = this.scenario;
    return local?.label === label && local.areas.includes(area) ? area : undefined;
  }

  between(ingress, egress, flow) {
    const id = this.topologyAt(ingress, flow);
    const area = this.confinement(ingress, flow.label);
    if (!this.isOpen(ingress, id) || !this.isOpen(egress, id) || area !== this.confinement(egress, flow.label))
      return NEVER;
    if (ingress.node === egress.node && !this.overloaded.has(ingress.node)) return MUST;
    const verdict = this.across(ingress.node, egress.node, id, area);
    if (verdict !== MUST) return verdict;
    if (this.rulesDiffer(ingress, flow, id)) return excludedBy('rules-differ');
    if (this.isLegacyParted(ingress.node, egress.node)) return excludedBy('legacy-parted');
    return flow.label === FGL && this.isFglParted() ? excludedBy('vlan-only-between') : MUST;
  }

  /** Between two RBridges, in a topology, and within one area if that is given. */
  across(from, to, id, area) {
    const { links, islands, doubt } = this.once(`graph ${id} ${area}`, () => this.graphOf(id, area));
    if (!this.once(`reach ${id} ${area} ${from}`, () => reachableFrom(links, from, this.overloaded)).has(to))
      return NEVER;
    if (from === to) return MUST;
    const [starts, ends] = [from, to].map((node) => (this.overloaded.has(node) ? neighborsOf(links, node) : [node]));
    if ([from, to].some((node) => this.isPieceOfItsOwn(node, links)))
      return excludedBy(id === 0 ? 'split-level-2' : 'topology-in-pieces');
    if ([from, to].some((node) => this.hasDeadEnd(node, links))) return excludedBy('overloaded-edge');
    const joined = (a, b) => !this.overloaded.has(a) && islands.same(a, b);
    if (starts.every((a) => ends.every((b) => joined(a, b)))) return MUST;
    return excludedBy(this.overloaded.has(from) || this.overloaded.has(to) ? 'overloaded-edge' : doubt);
  }

  /**
   * Whether `links` leave an overloaded RBridge and its neighbours apart from the rest of their level, or from the part of
   * Level 2 that their area is joined to.
   */
  isPieceOfItsOwn(node, links) {
    if (!this.overloaded.has(node)) return false;
    const [pieces, whole] = [this.piecesOf(links), this.piecesOf(this.trunks)];
    const restOfLevel = ({ id }) => [...pieces.places.keys()].some((other) => whole.same(id, other));
    const borders = pieces.nodes.filter((each) => pieces.isBorder(each));
    const otherBorder = ({ node: neighbor, level }) =>
      level === 2 &&
      !borders.includes(neighbor) &&
      borders.some((border) => pieces.areasOf(border).includes(pieces.areasOf(neighbor)[0]));
    return placesAround(links, node)
      .filter((place) => !this.overloaded.has(place.node))
      .every((place) => !pieces.places.has(place.id) && (restOfLevel(place) || otherBorder(place)));
  }

  /**
   * Whether an overloaded RBridge is all that a neighbour has of one area, while the neighbour's other area goes with
   * another border's piece of Level 2. No area carries traffic between two pieces, so that neighbour leads nowhere.
   */
  hasDeadEnd(node, links) {
    if (!this.overloaded.has(node)) return false;
    const pieces = this.piecesOf(links);
    const { islands } = pieces.islands();
    const hasOtherBorder = (neighbor, area) =>
      pieces.nodes.some((each) => each !== neighbor && pieces.isBorder(each) && pieces.areasOf(each).includes(area));
    const standsDown = (neighbor) =>
      pieces
        .areasOf(neighbor)
        .some((area) => hasOtherBorder(neighbor, area) && !islands.same(area, pieces.level2Of(neighbor)));
    return placesAround(links, node).some(
      (place) => place.level === 1 && !pieces.places.has(place.id) && standsDown(place.node),
    );
  }

  /** Whether some forwarder of a link would drop its stations' reports, and so cannot know that it has no listener. */
  dropsReports(link, label) {
    return this.forwarders(link, label).some((port) => !this.isOpen(port, this.topologyAt(port, { label, dscp: 0 })));
  }

  /** Overloaded RBridges count as unplugged, which is all that they may cost the others. */
  piecesOf(links) {
    return new Pieces(links.map((ports) => ports.filter(({ node }) => !this.overloaded.has(node))));
  }

  graphOf(id, area) {
    const links = this.trunks
      .filter((ports) => carries(ports, id) && (!area || ports[0].area === area))
      .map((ports) => (area ? ports.map((port) => ({ ...port, levels: [1] })) : ports));
    const [pieces, whole] = [this.piecesOf(links), this.piecesOf(this.trunks)];
    const doubt =
      id !== 0 && !area && (pieces.parts(whole) ? 'topology-in-pieces' : whole.islands().split && 'split-level-2');
    if (!doubt) return { links, islands: pieces.islands().islands, doubt: id ? 'topology-in-pieces' : 'split-level-2' };
    // What stays within one piece of one area needs no border.
    const homeOf = (node) => (whole.areasOf(node).length === 1 ? pieces.areasOf(node)[0] : undefined) ?? node;
    return { links, doubt, islands: { same: (a, b) => homeOf(a) === homeOf(b) } };
  }

  /** Whether some port would put the flow in a topology that its ingress RBridge passed over. */
  rulesDiffer(ingress, flow, id) {
    const claims = this.claims(ingress, flow).filter(({ by }) => by !== 'port');
    const ids = claims.map((topology) => topology.id);
    return ids.slice(0, id === 0 ? undefined : Math.max(0, ids.indexOf(id))).some((other) =>
      this.trunks.some((ports) => {
        const listing = ports.filter(({ topologies }) => topologies.includes(other));
        return listing.length > 1 && listing.some(({ labelling }) => labelling !== 'required');
      }),
    );
  }

  /**
   * Whether one of two RBridges has a nickname that no border may repeat, and the other is in a different part of its
   * area, with an RBridge that needs the repeat. An overloaded RBridge can stay with one such part, but not with two.
   */
  isLegacyParted(a, b) {
    const isLegacy = (node) => this.hasQuirk(node, 'no-e-l1fs');
    const [pieces, whole] = this.once('parts', () => [this.piecesOf(this.trunks), new Pieces(this.trunks)]);
    const inOneArea = (one, other) => whole.areasOf(one).some((area) => whole.areasOf(other).includes(area));
    const together = (one, other) => pieces.areasOf(one).some((part) => pieces.areasOf(other).includes(part));
    const legacy = pieces.nodes.filter((node) => isLegacy(node) && inOneArea(node, a));
    const misses = (one, other) =>
      (isLegacy(one) || this.overloaded.has(one)) &&
      !together(one, other) &&
      legacy.some((near) => together(near, other) && legacy.some((far) => !together(near, far)));
    return misses(a, b) || misses(b, a);
  }

  /** A LAN with a VLAN-only RBridge and no pseudonode may be what trees use in place of a parallel link without one. */
  hidesSafeLink(lan) {
    const hasVlanOnly = (ports) => ports.some(({ node }) => this.isVlanOnly(node));
    const mayBypass = lan.some(({ node }) => this.hasQuirk(node, 'always-bypass'));
    const isParallel = (ports) =>
      ports.filter(({ node, area }) => lan.some((port) => port.node === node && port.area === area)).length > 1;
    return mayBypass && hasVlanOnly(lan) && this.trunks.some((ports) => !hasVlanOnly(ports) && isParallel(ports));
  }

  isFglParted() {
    return this.once('fgl', () => {
      const whole = this.piecesOf(this.trunks);
      const safe = this.piecesOf(this.trunks.filter((ports) => !ports.some(({ node }) => this.isVlanOnly(node))));
      const places = [...whole.places.values()].filter(({ node }) => !this.isVlanOnly(node)).map(({ id }) => id);
      const hangsFromOne = (node) => neighborsOf(this.trunks, node).some((other) => this.isVlanOnly(other));
      return (
        safe.parts(whole, places) ||
        this.trunks.some((ports) => this.hidesSafeLink(ports)) ||
        [...this.overloaded].some(hangsFromOne)
      );
    });
  }
}

/** The places on an RBridge's links, with its own. */
function placesAround(links, node) {
  return [...new Pieces(links.filter((ports) => ports.some((port) => port.node === node))).places.values()];
}

/** RFC 8377 2.2. */
function carries(ports, id) {
  const some = (wanted) => ports.some(({ labelling }) => labelling === wanted);
  return id === 0 || (ports.every(({ topologies }) => topologies.includes(id)) && !(some('required') && some('none')));
}
