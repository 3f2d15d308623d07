/** Makes a failing scenario smaller, one removal at a time, for as long as it breaks the same law. */
import { play } from './run.ts';

/** Without any of these, the ports of a link still agree. */
const OPTIONAL = { link: ['p2p', 'private'], end: ['cost', 'drb-priority', 'trunk'] };

/** Each is a function that removes something from a copy of the scenario. The largest come first. */
function* removals({ rbridges, links, stations, steps, topologies = [], local }) {
  for (const [step, events] of [...steps.entries()].reverse())
    for (const index of [...events.keys()].reverse()) yield (copy) => copy.steps[step]?.splice(index, 1);
  if (local) yield (copy) => delete copy.local;
  for (const { id } of topologies) yield (copy) => (copy.topologies = copy.topologies.filter((each) => each.id !== id));
  for (const name of Object.keys(rbridges)) yield (copy) => delete copy.rbridges[name];
  const keys = new Set(Object.values(rbridges).flatMap(({ settings = {} }) => Object.keys(settings)));
  for (const key of keys) yield (copy) => Object.values(copy.rbridges).map(({ settings }) => delete settings?.[key]);
  for (const quirk of new Set(Object.values(rbridges).flatMap(({ quirks = [] }) => quirks))) {
    yield (copy) => {
      for (const rbridge of Object.values(copy.rbridges))
        rbridge.quirks = rbridge.quirks?.filter((each) => each !== quirk);
    };
  }
  for (const name of Object.keys(links)) yield (copy) => delete copy.links[name];
  for (const name of Object.keys(stations)) yield (copy) => delete copy.stations[name];
  yield (copy) => Object.values(copy.stations).map((station) => delete station.role);
  for (const key of OPTIONAL.link) yield (copy) => Object.values(copy.links).map((link) => delete link[key]);
  for (const key of OPTIONAL.end) yield (copy) => endsOf(copy).map(([, end]) => delete end[key]);
  for (const [name, { ends }] of Object.entries(links))
    for (const node of Object.keys(ends)) yield (copy) => delete copy.links[name]?.ends[node];
}

const endsOf = ({ links }) => Object.values(links).flatMap(({ ends }) => Object.entries(ends));

function keepOnly(object, test) {
  for (const [key, value] of Object.entries(object)) if (!test(value, key)) delete object[key];
}

/** Removes whatever refers to something that is gone. */
function tidy(scenario) {
  const { rbridges, links, stations, topologies = [] } = scenario;
  for (const { ends } of Object.values(links)) keepOnly(ends, (_, node) => rbridges[node]);
  keepOnly(links, ({ ends, labels }) => Object.keys(ends).length > (labels ? 0 : 1));
  keepOnly(rbridges, (_, name) => endsOf(scenario).some(([node]) => node === name));
  keepOnly(stations, ({ link }) => links[link]);
  for (const each of [...Object.values(rbridges), ...endsOf(scenario).map(([, end]) => end)]) {
    each.topologies = each.topologies?.filter((id) => topologies.some((topology) => topology.id === id));
    if (topologies.length === 0) delete each.labelling;
  }
  const exists = (name) => rbridges[name] ?? links[name] ?? stations[name];
  const isPossible = ([kind, ...names]) =>
    names.every(exists) && (!['cut', 'mend'].includes(kind) || links[names[0]].ends[names[1]]);
  scenario.steps = scenario.steps.map((events) => events.filter(isPossible)).filter(({ length }) => length > 0);
  return scenario;
}

export function reduce(scenario, { law, step }, transport) {
  let smallest = tidy(structuredClone({ ...scenario, steps: scenario.steps.slice(0, step) }));
  for (let before = ''; before !== JSON.stringify(smallest); ) {
    before = JSON.stringify(smallest);
    for (const remove of [...removals(smallest)]) {
      const copy = structuredClone(smallest);
      remove(copy);
      if (JSON.stringify(tidy(copy)) === JSON.stringify(smallest) || Object.keys(copy.stations).length === 0) continue;
      if (play(copy, transport).failure?.law === law) smallest = copy;
    }
  }
  return smallest;
}
