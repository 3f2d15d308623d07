/**
 * A scenario is plain data, which the generator makes and the oracle reads:
 *
 * - `rbridges`, by name: `settings` as in a configuration file, `topologies` (IDs), and `quirks` (see vendors.ts).
 * - `links`, by name, which is also that of their ports: `ends` by RBridge, and the settings common to those. `labels`
 *   are what end stations get there, `mapped` is the VLAN that stands for the fine-grained label, and a `private` link's
 *   stations are in the topology that is chosen by port.
 * - `topologies`: each an `id`, and what it is chosen `by`.
 * - `local`: a `label`, and the `areas` that keep it to themselves.
 * - `stations`, by name: a `link`, a `label`, and perhaps a multicast `role`.
 * - `steps`: lists of events. The campus settles and is checked after each list.
 */

/** The one fine-grained label. Every other label is a VLAN. */
export const FGL = 0x123456;
export const TOPOLOGY_VLAN = 10;
export const TOPOLOGY_DSCP = 46;

/** A link's ports, each with all its settings. */
export function portsOn(scenario, name) {
  const { ends, ...common } = scenario.links[name];
  return Object.entries(ends).map(([node, own]) => {
    const { level = 1, labels = [], topologies = [], ...rest } = { ...common, ...own };
    const known = scenario.rbridges[node].topologies ?? [];
    return {
      ...rest,
      node,
      link: name,
      levels: [level].flat(),
      labels: rest.trunk ? [] : labels,
      topologies: topologies.filter((id) => known.includes(id)),
    };
  });
}

export const vlanOn = (link, label) => (label === FGL ? link.mapped : label);

/** Anything but a cable between two RBridges, or from one to its stations. */
export const isLan = ({ ends, labels }) => Object.keys(ends).length + (labels ? 1 : 0) > 2;

function portSettings({ node, link, levels, labels, mapped, private: _, labelling, ...rest }) {
  return {
    trunk: labels.length === 0,
    ...rest,
    level: levels,
    'topology-label': labelling,
    // VLAN 1 is every link's Designated VLAN.
    vlans: [...new Set([1, ...labels.map((label) => vlanOn({ mapped }, label))])],
    ...(labels.includes(FGL) && { fgl: [{ vlan: mapped, label: FGL }] }),
  };
}

function rbridgeSettings({ rbridges, topologies = [], local }, name, ports) {
  const { 'border-nickname': borderNickname, ...settings } = rbridges[name].settings ?? {};
  const areas = new Set(ports.filter(({ levels }) => levels.includes(1)).map(({ area }) => area));
  const isBorder = areas.size + Number(ports.some(({ levels }) => levels.includes(2))) > 1;
  const chosen = ports.filter((port) => port.private).map(({ link }) => link);
  const rules = { vlan: { vlans: TOPOLOGY_VLAN }, dscp: { dscp: TOPOLOGY_DSCP }, port: chosen[0] && { ports: chosen } };
  return {
    ...settings,
    ...(isBorder && { 'border-nickname': borderNickname }),
    ...(isBorder &&
      local?.areas.some((area) => areas.has(area)) && {
        [local.label === FGL ? 'area-local-labels' : 'area-local-vlans']: [local.label],
      }),
    topologies: topologies
      .filter(({ id }) => rbridges[name].topologies?.includes(id))
      .map(({ id, by }) => ({ id, ...rules[by] })),
    ports: Object.fromEntries(ports.map((port) => [port.link, portSettings(port)])),
  };
}

/** As a lab file has it. The host named after a link stands for all its stations. */
export function labOf(scenario) {
  const links = Object.entries(scenario.links);
  const ports = links.flatMap(([name]) => portsOn(scenario, name));
  const portsOf = (name) => ports.filter(({ node }) => node === name);
  return {
    rbridges: Object.fromEntries(
      Object.keys(scenario.rbridges).map((name) => [name, rbridgeSettings(scenario, name, portsOf(name))]),
    ),
    hosts: links.filter(([, { labels }]) => labels).map(([name]) => name),
    links: links.map(([name, { ends, labels }]) => [
      ...Object.keys(ends).map((node) => `${node}:${name}`),
      ...(labels ? [name] : []),
    ]),
  };
}

const brief = (settings) =>
  Object.entries(settings)
    .filter(([, value]) => value !== undefined && `${value}` !== '')
    .map(([key, value]) => (value === true ? key : `${key}=${`${value}`.replaceAll(`${FGL}`, 'fgl')}`))
    .join(' ');

/** For a person to read. `a-b` is a Level 1 link, `a=b` one in Level 2, and `a~b` one in both. */
export function describe({ rbridges, links, stations, topologies = [], local, steps }) {
  const linkLine = ([name, { ends, level = 1, ...common }]) => {
    const members = Object.entries(ends).map(([node, own]) => (brief(own) ? `${node}(${brief(own)})` : node));
    const here = Object.entries(stations).filter(([, { link }]) => link === name);
    const hosts = here.map(([station, { label, role }]) => `[${station} ${brief({ label, role })}]`);
    return `${name}: ${members.join({ 1: '-', 2: '=' }[level] ?? '~')} ${brief({ ...common, level: members.length === 1 && level === 2 ? 2 : undefined })} ${hosts.join(' ')}`;
  };
  return [
    ...Object.entries(rbridges).map(([name, { settings, ...rest }]) => `${name}: ${brief({ ...settings, ...rest })}`),
    ...Object.entries(links).map(linkLine),
    ...topologies.map(({ id, by }) => `topology ${id} is chosen by ${by}`),
    ...(local ? [`area-local: ${brief(local)}`] : []),
    ...steps.map((events, index) => `step ${index + 1}: ${events.map((event) => event.join(' ')).join(', ')}`),
  ]
    .filter((line) => !line.endsWith(': '))
    .map((line) => line.trimEnd());
}
