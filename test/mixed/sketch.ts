/** Makes a scenario from a line of text, for the cases that are written by hand. */

/**
 * Each word of `wiring` is a link: `a-b` in Level 1, `a=b` in Level 2, `a~b` in both, or `a` for stations alone. Letters
 * after a slash give its settings: `y` for area y instead of x, `2` for Level 2, `s` for stations on a link between
 * RBridges, `a` for access ports, `p` for a private link, and `t` or `n` for the topology, with labels required or none.
 * Links with stations have one in each label. `ends` has settings for single ports, by link and RBridge, and
 * `roles` the multicast roles of stations, which are numbered in the order of their links.
 */
export function sketch(
  wiring,
  { rbridges = {}, all, topology, labels = [1], ends = {}, roles = {}, local, steps = [], seed } = {},
) {
  const scenario = { seed, rbridges: {}, links: {}, stations: {}, topologies: topology ? [topology] : [], local };
  const names = {};
  for (const [index, word] of wiring.split(' ').entries()) {
    const [text, letters = ''] = word.split('/');
    const has = (letter) => letters.includes(letter);
    const members = text.split(/[-=~]/);
    const level = text.includes('~') ? [1, 2] : text.includes('=') || has('2') ? 2 : 1;
    const served = members.length === 1 || has('s') || has('a');
    const name = `l${index}`;
    names[word] = name;
    scenario.links[name] = {
      ...(level !== 1 && { level }),
      ...(level !== 2 && { area: has('y') ? 'y' : 'x' }),
      ...(served && { labels, mapped: 40 }),
      ...(has('a') && { access: true }),
      ...(has('p') && { private: true }),
      ...((has('t') || has('n')) && { topologies: [topology.id], labelling: has('n') ? 'none' : 'required' }),
      ends: Object.fromEntries(members.map((node) => [node, ends[word]?.[node] ?? {}])),
    };
    for (const node of members) {
      const { quirks, ...settings } = { ...all, ...rbridges[node] };
      scenario.rbridges[node] ??= { settings, quirks };
      if (has('t') || has('n')) scenario.rbridges[node].topologies = [topology.id];
    }
    for (const label of served ? labels : [])
      scenario.stations[`s${Object.keys(scenario.stations).length}`] = { link: name, label };
  }
  for (const [name, role] of Object.entries(roles)) scenario.stations[name].role = role;
  // System IDs rise with the names.
  scenario.rbridges = Object.fromEntries(Object.entries(scenario.rbridges).sort(([a], [b]) => a.localeCompare(b)));
  const eventOf = (text) =>
    text.split(' ').map((word, at, [kind]) => (at === 1 && kind === 'cut' ? names[word] : word));
  return { ...scenario, steps: steps.map((step) => step.split(', ').map(eventOf)) };
}
