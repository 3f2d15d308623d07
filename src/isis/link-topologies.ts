/** Which topologies a link is in, and whether frames on it can carry topology labels: RFC 8377 2.2 and 2.4.1. */
import type { TopologyId } from '../wire/topologies.ts';
import type { OtherLevelNeighbor } from './other-level-neighbors.ts';
import { carriesTrill, type Port } from './port.ts';

export type Exclusion =
  | { readonly reason: 'not-on-port' }
  | {
      readonly reason: 'not-on-neighbor' | 'neighbor-cannot-label' | 'neighbor-requires-label';
      readonly neighbor: OtherLevelNeighbor;
    };

/** Every RBridge port that we hear counts, in any state, since it gets the link's floods. */
function othersOn({ circuits }: Port): OtherLevelNeighbor[] {
  return circuits.flatMap(({ adjacencies, otherLevelNeighbors }) => [...adjacencies, ...otherLevelNeighbors.list]);
}

/** Why a port's link is left out of a topology, if it is. */
export function exclusionOf(port: Port, topology: TopologyId): Exclusion | undefined {
  const { settings } = port;
  if (topology === 0) return undefined;
  if (!carriesTrill(settings) || !settings.topologies.includes(topology)) return { reason: 'not-on-port' };
  const others = othersOn(port);
  const outsider = others.find(({ topologies }) => !topologies.includes(topology));
  if (outsider) return { reason: 'not-on-neighbor', neighbor: outsider };
  const requiring = others.find(({ labelling }) => labelling === 'required');
  const unable = others.find(({ labelling }) => labelling === 'none');
  if (requiring && settings.topologyLabel === 'none') return { reason: 'neighbor-requires-label', neighbor: requiring };
  if (unable && (requiring || settings.topologyLabel === 'required'))
    return { reason: 'neighbor-cannot-label', neighbor: unable };
  return undefined;
}

/** Whether a topology's native frames are kept off a port: it leads to another RBridge, and lacks that topology. */
export function isClosedTo({ settings, circuits }: Port, topology: TopologyId): boolean {
  return (
    topology !== 0 && !settings.topologies.includes(topology) && circuits.some((circuit) => circuit.usable().length > 0)
  );
}

/** We send topology labels wherever allowed, so that a neighbour that classifies differently cannot misroute. */
export function sendsLabels(port: Port): boolean {
  return port.settings.topologyLabel !== 'none' && othersOn(port).every(({ labelling }) => labelling !== 'none');
}
