/** The stations of a scenario: what they send, with every frame held against the laws. */
import { BROADCAST, bytes, groupMac, igmp, ipv4, native, station, tag, udp, withChecksum } from '../support/frames.ts';
import { EXCLUSIONS, excludedBy, MUST } from './exclusions.ts';
import { checkConfinement, checkCopies, checkDelivery, checkLabels, checkWarned, Violation } from './laws.ts';
import { TOPOLOGY_DSCP, vlanOn } from './scenario.ts';

const GROUP = '239.1.2.3';
const NOBODY = station(0xffff);
/** After a query, longer than its response time, and than the LSPs that follow take. */
const REPORTS_MS = 750;

function packet(dscp, port, dst) {
  const body = ipv4({ dst, body: udp(port) });
  body[3] = dscp << 2;
  withChecksum(body.subarray(2, 22).fill(0, 10, 12), 10);
  return body;
}

export class Traffic {
  /** Whoever changes the campus replaces it. */
  oracle;
  /** The links that have ever had a listener or a querier, each with its label. */
  subscribed = new Set();
  flows = 0;

  /** `tally` counts verdicts, by their names. */
  constructor(scenario, network, tally) {
    Object.assign(this, { scenario, network, tally });
    this.links = Object.keys(scenario.links).filter((name) => scenario.links[name].labels);
    this.dscps = scenario.topologies?.some(({ by }) => by === 'dscp') ? [0, TOPOLOGY_DSCP] : [0];
    this.stations = Object.entries(scenario.stations).map(([name, given]) => ({
      name,
      mac: station(Number(name.slice(1)) + 1),
      ...given,
    }));
  }

  get talkers() {
    return this.stations.filter(({ silent }) => !silent);
  }

  peersOf(one, among = this.stations) {
    return among.filter((other) => other !== one && other.label === one.label);
  }

  /** Checks all but delivery, and gives the links that got the frame to `judge`. */
  send(from, { what, dscp = 0, untagged, settled = true }, judge) {
    const { scenario, network, oracle } = this;
    const flow = { link: from.link, label: from.label, dscp };
    const vlan = vlanOn(scenario.links[from.link], from.label);
    const frame = vlan === 1 ? untagged : bytes(untagged.subarray(0, 12), tag(vlan), untagged.subarray(12));
    let hops = [];
    try {
      hops = network.send(from.link, frame);
      this.count('frames');
      checkLabels(scenario, flow, hops);
      if (!settled) return judge(flow, hops);
      const reached = checkCopies(flow, hops);
      checkConfinement(oracle, flow, hops);
      return judge(flow, reached, hops);
    } catch (error) {
      if (!(error instanceof Violation)) throw error;
      error.message = `${what} from ${from.name} on ${from.link}${dscp ? `, DSCP ${dscp}` : ''}: ${error.message}`;
      if (hops.length === 0) throw error;
      // Reading the counters is slow, so only this frame, sent again, learns why its copies were dropped.
      const again = network.send(from.link, frame, true);
      error.hops = again.length === hops.length ? again : hops;
      throw error;
    }
  }

  count(name) {
    this.tally[name] = (this.tally[name] ?? 0) + 1;
  }

  /** The frame is meant for these links. `excuse` is a rule that holds for all of them. */
  demand(flow, reached, links, law, excuse) {
    const verdicts = new Map();
    for (const link of links.filter((each) => each !== flow.link)) {
      const verdict = this.oracle.verdict(flow, link);
      verdicts.set(link, (verdict === MUST && excuse) || verdict);
      this.count(verdicts.get(link));
    }
    checkDelivery(verdicts, reached, law);
    for (const [link, rule] of verdicts) {
      if (!EXCLUSIONS[rule] || reached.has(link)) continue;
      this.count(`lost by ${rule}`);
      // A daemon that is restarting has calculated nothing to warn of.
      if (law !== 'lost-restart') checkWarned(link, rule, this.network.warnings());
    }
  }

  flood(from, dst, dscp, law = 'lost') {
    const untagged = native({ dst, src: from.mac, body: packet(dscp, ++this.flows) });
    this.send(from, { what: dst === BROADCAST ? 'broadcast' : 'unknown unicast', dscp, untagged }, (flow, reached) => {
      this.demand(flow, reached, this.links, law);
      from.unheardOn &&= from.unheardOn.filter((link) => this.oracle.verdict(flow, link) !== MUST);
    });
  }

  /** The second frame is one that the flow cache knows. */
  unicast(from, to, dscp, law = 'lost') {
    const untagged = native({ dst: to.mac, src: from.mac, body: packet(dscp, ++this.flows) });
    // With ESADI, the RBridge at the old place tells the others what it still believes.
    const unheard = [from.link, to.formerLink].some((link) => link !== to.link && to.unheardOn?.includes(link));
    for (const what of [`unicast to ${to.name}`, `repeated unicast to ${to.name}`]) {
      this.send(from, { what, dscp, untagged }, (flow, reached, hops) => {
        this.demand(flow, reached, [to.link], law, unheard && excludedBy('move-unheard'));
        if (reached.has(to.link) && hops.some(({ trill }) => trill?.multi === false)) this.count('known-unicast');
      });
    }
  }

  /** One station of each label sends to the others, which have sent nothing since the last change. */
  checkOneWay(round, law) {
    for (const label of new Set(this.talkers.map((each) => each.label))) {
      const talkers = this.talkers.filter((each) => each.label === label);
      const from = talkers[round % talkers.length];
      for (const to of this.peersOf(from)) for (const dscp of this.dscps) this.unicast(from, to, dscp, law);
    }
  }

  checkEverything(round) {
    const { talkers, dscps } = this;
    for (const dscp of dscps) for (const from of talkers) this.flood(from, BROADCAST, dscp);
    for (const [index, from] of talkers.entries()) {
      const dscp = dscps[(round + index) % dscps.length];
      if ((round + index) % 3 === 0) this.flood(from, NOBODY, dscp);
      for (const to of this.peersOf(from)) this.unicast(from, to, dscp);
    }
    if (talkers.some(({ role }) => role === 'querier')) this.checkMulticast();
  }

  sendIgmp(from, type, judge = () => {}) {
    this.subscribed.add(`${from.link} ${from.label}`);
    const untagged = igmp(type, type === 'query' ? '0.0.0.0' : GROUP, from.mac);
    this.send(from, { what: `IGMP ${type}`, untagged }, judge);
  }

  /** Listeners behave as hosts do: they report only when a query reaches them. They must get the group regardless. */
  checkMulticast() {
    const { talkers, oracle } = this;
    const queriers = talkers.filter(({ role }) => role === 'querier');
    for (const querier of queriers) {
      this.sendIgmp(querier, 'query', (flow, reached) => {
        this.demand(flow, reached, this.links, 'lost');
        for (const each of this.peersOf(querier, talkers))
          if (each.role === 'listener' && (reached.has(each.link) || each.link === querier.link))
            this.sendIgmp(each, 'report');
      });
    }
    this.network.settle(REPORTS_MS + this.network.lspDelayMs);
    for (const [index, from] of talkers.entries()) {
      const dscp = this.dscps[index % this.dscps.length];
      const untagged = native({ dst: groupMac(GROUP), src: from.mac, body: packet(dscp, ++this.flows, GROUP) });
      const listeners = this.peersOf(from, talkers).filter(({ role }) => role === 'listener');
      const querier = queriers.find(({ label }) => label === from.label);
      const query = querier && { link: querier.link, label: querier.label, dscp: 0 };
      this.send(from, { what: 'multicast', dscp, untagged }, (flow, reached) => {
        this.demand(flow, reached, [...new Set(listeners.map(({ link }) => link))], 'lost');
        if (!query || [flow, query].some((each) => oracle.topologiesOf(each).some(Boolean))) return;
        for (const link of [...reached].filter((each) => !oracle.dropsReports(each, from.label)))
          if (!this.subscribed.has(`${link} ${from.label}`) && oracle.verdict(query, link) === MUST)
            throw new Violation('unpruned', `${link} has no listener`);
      });
    }
  }

  /** Others are sending to it until the moment that it moves, and again right after its first broadcast. */
  move(name, link) {
    const mover = this.stations.find((each) => each.name === name);
    const sendToIt = (law) => {
      for (const from of this.peersOf(mover, this.talkers))
        for (const dscp of this.dscps) this.unicast(from, mover, dscp, law);
    };
    sendToIt('lost');
    Object.assign(mover, { link, formerLink: mover.link, silent: false, unheardOn: this.links });
    this.flood(mover, BROADCAST, 0);
    sendToIt('lost-moved');
    if (mover.role === 'listener') this.sendIgmp(mover, 'report');
    return () => sendToIt('lost-moved');
  }

  /**
   * While the campus changes, a flood may be lost. In a single level, inhibition and the RPF check still keep it from
   * arriving twice. It has a source of its own, so that what it teaches misleads no later check.
   */
  probeUnsettled(round, oneLevel) {
    const from = { ...this.stations[round % this.stations.length], mac: station(0x8000 + ++this.flows) };
    const untagged = native({ src: from.mac, body: packet(0, this.flows) });
    this.send(from, { what: 'broadcast during the change', untagged, settled: false }, (flow, hops) => {
      if (oneLevel) checkCopies(flow, hops);
    });
  }
}
