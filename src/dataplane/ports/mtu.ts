/** How large the ports must be for end stations' frames to cross the campus. */
import { carriesTrill, type PortSettings, servesEndStations } from '../../isis/port.ts';
import type { Interface } from '../../linux/links.ts';
import type { Obstacle } from './drivers.ts';
import { underlayOf } from './underlay.ts';

/** The TRILL header with its flags word, the inner addresses and Ethertype, the longest label, and an outer tag. */
export const TRILL_OVERHEAD = 40;
const USUAL_MTUS = [1500, 9000];

/** The MTU to give each port, from the ones that the user gave them. Never less than those. */
export function wantedMtus(ports: readonly { readonly settings: PortSettings; readonly mtu: number }[]): number[] {
  // A trunk at one of the usual sizes was set for hosts of that size, not for their frames in TRILL.
  const hosts = ports.filter(
    ({ settings, mtu }) => servesEndStations(settings) || (carriesTrill(settings) && USUAL_MTUS.includes(mtu)),
  );
  const largest = Math.max(1500, ...hosts.map(({ mtu }) => mtu));
  return ports.map(({ settings, mtu }) =>
    carriesTrill(settings) ? Math.max(mtu, Math.min(0xffff, largest + TRILL_OVERHEAD)) : mtu,
  );
}

/** Why the interface cannot be raised to this MTU, as far as that is known without trying. */
export function obstacleToMtu(link: Interface, wanted: number): Required<Obstacle> | undefined {
  const below = underlayOf(link, wanted);
  if (below && !below.fits) return { reason: below.need, fix: below.fix };
  if (wanted <= link.maxMtu) return undefined;
  const largest = link.maxMtu - TRILL_OVERHEAD;
  return {
    reason: `the device allows ${link.maxMtu}`,
    fix: `lower the hosts' MTU to ${largest}, or set \`access: true\` if no RBridge is on this link`,
  };
}
