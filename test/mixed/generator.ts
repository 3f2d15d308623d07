/** Makes the scenario of a seed: 5 to 12 RBridges, with a few of all the features, and what then happens to them. */
import { seededRandom } from '../../src/lab/virtual-clock.ts';
import { dice } from '../support/random-campus.ts';
import { FGL, portsOn, TOPOLOGY_VLAN } from './scenario.ts';
import { QUIRKS } from './vendors.ts';

const LOCAL_VLAN = 30;
const STEPS = 3;

export function generate(seed) {
  // Neighbouring seeds of the generator give related numbers at first.
  const random = seededRandom(Math.floor(seededRandom(seed)() * 2 ** 31));
  const draft = new Draft(random);
  if (draft.chance(0.2)) draft.addFlatCampus();
  else draft.addAreas();
  draft.addVendors();
  draft.addTopologies();
  draft.addStations();
  draft.addSteps();
  return JSON.parse(JSON.stringify({ seed, ...draft.scenario }));
}

class Draft {
  scenario = { rbridges: {}, links: {}, topologies: [], stations: {}, steps: [] };
  /** By RBridge: the areas that it is in, and whether it is in Level 2. */
  places = {};

  constructor(random) {
    Object.assign(this, dice(random), { random });
    this.smallNicknames = this.chance(0.5);
  }

  get names() {
    return Object.keys(this.scenario.rbridges);
  }

  shuffled(items) {
    return items
      .map((item) => [this.random(), item])
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item);
  }

  sometimes(odds, value) {
    return this.chance(odds) ? value : undefined;
  }

  addRBridges(prefix, count, area, level2, settingsOf = () => ({})) {
    return Array.from({ length: count }, (_, index) => {
      const name = `${prefix}${index}`;
      const settings = {
        trees: this.sometimes(0.4, 2),
        'tree-choice': this.sometimes(0.4, 'per-flow'),
        'tree-root-priority': this.sometimes(0.25, 0x9100),
        ...settingsOf(),
      };
      this.scenario.rbridges[name] = { settings };
      this.places[name] = { areas: area ? [area] : [], level2 };
      return name;
    });
  }

  addLink(members, common, endOf = () => ({})) {
    const name = `l${Object.keys(this.scenario.links).length}`;
    this.scenario.links[name] = { ...common, ends: Object.fromEntries(members.map((node) => [node, endOf(node)])) };
    return name;
  }

  addTrunk(members, common) {
    const lan = members.length > 2;
    this.addLink(members, { ...common, p2p: lan ? undefined : this.sometimes(0.4, true) }, () => ({
      cost: this.sometimes(0.25, 4000),
      'drb-priority': lan ? this.sometimes(0.3, 100) : undefined,
    }));
  }

  /** A random tree, and a few more cables and LANs. */
  mesh(nodes, common) {
    const order = this.shuffled(nodes);
    for (let index = 1; index < order.length; index++) this.addTrunk([order[index], order[this.below(index)]], common);
    for (let extra = order.length > 1 ? this.pick([0, 1, 1, 2]) : 0; extra > 0; extra--)
      this.addTrunk(this.shuffled(order).slice(0, 2 + this.below(3)), common);
  }

  /** Few values, so that they clash, within an area and between areas. */
  leafNickname() {
    return { nickname: this.smallNicknames ? this.sometimes(0.6, this.pick([27, 27, 28, 3])) : undefined };
  }

  addFlatCampus() {
    const nodes = this.addRBridges('r', 5 + this.below(3), 'x', false, () => this.leafNickname());
    this.mesh(nodes, { area: 'x' });
    if (this.smallNicknames) this.scenario.rbridges[this.pick(nodes)].settings['tree-roots'] = [this.pick([27, 28])];
  }

  addAreas() {
    const nicknames = this.shuffled([2, 3, 20, 30, 4, 40, 5, 50, 6]).map((small) =>
      this.smallNicknames ? small : 0xf100 + small,
    );
    const areas = this.chance(0.2) ? ['x', 'y', 'z'] : ['x', 'y'];
    const local = this.chance(0.3) ? areas.filter((area) => area === 'x' || this.chance(0.4)) : [];
    if (local.length > 0) this.scenario.local = { label: this.chance(0.8) ? LOCAL_VLAN : FGL, areas: local };
    const level2 = this.addRBridges('c', 1 + this.below(2), undefined, true, () => ({
      nickname: this.smallNicknames ? this.sometimes(0.3, nicknames.pop()) : undefined,
    }));
    for (const [index, area] of areas.entries()) {
      const room = Math.floor((12 - this.names.length) / (areas.length - index));
      const single = this.pick([0, 0, 1, 1, 1, 0.6]);
      const borders = this.addRBridges(
        `${area}b`,
        this.pick(index === 0 ? [1, 2, 2, 2] : [1, 1, 2]),
        area,
        true,
        () => ({
          'border-nickname': this.sometimes(single, nicknames.pop()),
        }),
      );
      const count = Math.min(this.pick(index === 0 ? [1, 2, 2, 3] : [1, 1, 2]), room - borders.length);
      const leaves = this.addRBridges(area, count, area, false, () => this.leafNickname());
      // A border keeps a label local in all its areas or in none.
      const shares = index > 0 && local.includes(area) === local.includes(areas[index - 1]) && this.chance(0.25);
      const shared = shares ? [`${areas[index - 1]}b0`] : [];
      for (const name of shared) this.places[name].areas.push(area);
      if (borders.length > 1 && this.chance(0.3)) this.addChain([borders[0], ...leaves, borders[1], ...shared], area);
      else this.mesh([...borders, ...leaves, ...shared], { area });
      if (borders.length > 1 && this.chance(0.3)) this.addTrunk(borders, { level: [1, 2], area });
      level2.push(...borders);
    }
    this.mesh(level2, { level: 2 });
  }

  /** Any failure parts such an area, and leaves a border in each part. */
  addChain(nodes, area) {
    for (let index = 1; index < nodes.length; index++) this.addTrunk(nodes.slice(index - 1, index + 1), { area });
  }

  addVendors() {
    if (!this.chance(0.4)) return;
    const quirks = this.shuffled(Object.keys(QUIRKS)).slice(0, 3);
    for (const name of this.names.filter(() => this.chance(0.4))) {
      const possible = quirks.filter((quirk) => !(QUIRKS[quirk].legacy && this.places[name].level2));
      const chosen = possible.filter(() => this.chance(0.6));
      this.scenario.rbridges[name].quirks = chosen.filter((quirk) => !chosen.includes(QUIRKS[quirk].unless));
    }
  }

  isLegacy(name) {
    return this.scenario.rbridges[name].quirks?.some((quirk) => QUIRKS[quirk].legacy);
  }

  addTopologies() {
    const { scenario } = this;
    if (!this.chance(0.45)) return;
    const kinds = this.pick([['vlan'], ['dscp'], ['port'], ['vlan', 'dscp']]);
    const labelling =
      kinds[0] === 'port' ? ['required'] : this.pick([['required'], [undefined], [undefined, 'required', 'none']]);
    for (const by of kinds) {
      const id = by === 'dscp' ? 2 : 7;
      scenario.topologies.push({ id, by });
      // It is everywhere, or is missing from one area, from Level 2, or here and there.
      const without = this.pick(['nothing', 'nothing', 'x', 'y', 2, 'some']);
      const links = Object.values(scenario.links).filter(({ area, level }) => area !== without && level !== without);
      for (const [node, end] of links.flatMap(({ ends }) => Object.entries(ends))) {
        if (this.isLegacy(node) || (without === 'some' && this.chance(0.15))) continue;
        const rbridge = scenario.rbridges[node];
        rbridge.topologies = [...new Set([...(rbridge.topologies ?? []), id])];
        end.topologies = [...(end.topologies ?? []), id];
        end.labelling = this.pick(labelling);
      }
    }
  }

  /** A port for end stations is in one of its RBridge's areas, or else in Level 2. */
  placeOf(node) {
    const { areas } = this.places[node];
    return areas.length > 0 ? { area: this.pick(areas) } : { level: 2 };
  }

  addStations() {
    const { links, stations, topologies, local, rbridges } = this.scenario;
    const special = [
      ...(topologies.some(({ by }) => by === 'vlan') ? [TOPOLOGY_VLAN] : []),
      ...(local ? [local.label] : []),
      ...(this.chance(0.3) ? [FGL] : []),
    ];
    const labels = [...new Set([1, ...special, ...(special.length === 0 && this.chance(0.6) ? [20] : [])])];
    const service = (members, barred) => {
      const allowed = labels.filter(
        (label) => label !== barred && !(label === FGL && members.some((node) => this.isLegacy(node))),
      );
      const some = allowed.filter((label) => label === 1 || this.chance(0.8));
      return { labels: some, mapped: some.includes(FGL) ? this.pick([40, 41]) : undefined };
    };
    for (const link of Object.values(links).filter(({ p2p }) => !p2p)) {
      const members = Object.keys(link.ends);
      if (!this.chance(members.length > 2 ? 0.5 : 0.12)) continue;
      Object.assign(link, service(members, link.level && local?.label));
      for (const node of members.slice(1)) link.ends[node].trunk = this.sometimes(0.25, true);
    }
    for (const node of this.names.filter((_, index) => index < 2 || this.chance(0.65))) {
      const chosen = topologies[0]?.by === 'port' && rbridges[node].topologies;
      for (const isPrivate of chosen ? this.pick([[true], [false], [true, false]]) : [false])
        this.addLink([node], { ...this.placeOf(node), ...service([node]), private: isPrivate || undefined });
    }
    // A LAN on access ports, of RBridges that may be in different areas or levels.
    for (let count = this.pick([0, 0, 1, 1]); count > 0; count--) {
      const near = this.names.filter((name) => name[0] === this.pick(['x', 'r']) || name[0] === 'y');
      const members = this.shuffled(this.chance(0.6) && near.length > 1 ? near : this.names).slice(0, 2);
      this.addLink(members, { access: true, ...service(members) }, (node) => this.placeOf(node));
      // Appointments name RBridges by nickname, which leaves of different areas can share.
      if (this.smallNicknames && members[0][0] !== members[1][0] && !members.some((node) => this.places[node].level2))
        for (const node of members) rbridges[node].settings.nickname = 27;
    }

    const snooped = this.chance(0.4);
    for (const label of labels) {
      const served = this.shuffled(Object.keys(links).filter((name) => this.serves(name, label)));
      // Stations on LANs have the most to go wrong.
      served.sort((a, b) => Object.keys(links[b].ends).length - Object.keys(links[a].ends).length);
      const places = this.shuffled(served.slice(0, labels.length > 2 ? 4 : 5));
      for (const [index, link] of places.entries()) {
        const role = snooped ? (index === 0 ? 'querier' : this.sometimes(0.6, 'listener')) : undefined;
        stations[`s${Object.keys(stations).length}`] = { link, label, role };
      }
    }

    const esadi = this.pick([0, 0, 0, 0.6, 1]);
    const ageing = this.sometimes(0.15, '10s');
    for (const name of this.names) {
      Object.assign(rbridges[name].settings, { ageing });
      if (!this.chance(esadi)) continue;
      rbridges[name].settings['esadi-vlans'] = labels.filter((label) => label !== FGL);
      if (labels.includes(FGL) && !this.isLegacy(name)) rbridges[name].settings['esadi-labels'] = [FGL];
    }
  }

  serves(link, label) {
    return portsOn(this.scenario, link).some(({ labels }) => labels.includes(label));
  }

  addSteps() {
    const { links, stations, steps } = this.scenario;
    const repairs = [];
    const fault = (event, repair) => repairs.push([repair, ...event.slice(1)]) && event;
    const cut = () => {
      const link = this.pick(Object.keys(links));
      return fault(['cut', link, this.pick(Object.keys(links[link].ends))], 'mend');
    };
    const overload = () => fault(['overload', this.pick(this.names)], 'unload');
    const repair = () => repairs.splice(this.below(repairs.length), 1)[0] ?? cut();
    const kill = () => fault(['kill', this.pick(this.names)], 'boot');
    const boot = () => ['boot', this.pick(this.names)];
    const silence = () => ['silence', this.pick(Object.keys(stations))];
    const move = () => {
      const name = this.pick(Object.keys(stations));
      return ['move', name, this.pick(Object.keys(links).filter((link) => this.serves(link, stations[name].label)))];
    };
    const event = () => this.pick([cut, cut, cut, overload, overload, kill, kill, repair, repair, boot, silence])();
    while (steps.length < STEPS) {
      // A move or a graceful restart may lose nothing, so each comes alone, to a settled campus.
      if (this.chance(0.25)) steps.push([move()]);
      else if (this.chance(0.12)) steps.push([['restart', this.pick(this.names)]]);
      else steps.push(this.chance(0.3) ? [event(), event()] : [event()]);
    }
  }
}
