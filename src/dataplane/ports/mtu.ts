/** How large the ports must be for end stations' frames to cross the campus. */
import { carriesTrill, type PortSettings, servesEndStations } from '../../isis/port.ts';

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
