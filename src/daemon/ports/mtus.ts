/** Raises the MTUs of the ports that carry TRILL, and says where it cannot. */
import { TRILL_OVERHEAD, wantedMtus } from '../../dataplane/ports/mtu.ts';
import { underlayOf } from '../../dataplane/ports/underlay.ts';
import { carriesTrill } from '../../isis/port.ts';
import { findInterface, type Interface } from '../../linux/links.ts';
import type { Log } from '../../runtime/environment.ts';
import type { DaemonPort } from './port.ts';

export interface MtuOptions {
  /** The only ports that may be changed. */
  readonly only?: readonly DaemonPort[];
  /** Many drivers reset the link for a new MTU, so one that carries TRILL is not lowered just because a port has gone. */
  readonly mayLower?: boolean;
}

/** Gives the ports that it changed. */
export function adjustMtus(ports: Iterable<DaemonPort>, log: Log, { only, mayLower }: MtuOptions = {}): DaemonPort[] {
  const present = [...ports].flatMap((port) =>
    port.link
      ? [{ port, link: port.link, settings: port.config, mtu: port.claim?.userMtu(port.link) ?? port.link.mtu }]
      : [],
  );
  const wanted = wantedMtus(present);
  return present.flatMap(({ port, link, settings }, index) => {
    const mtu = wanted[index] as number;
    if (link.mtu >= mtu) port.mtuRefusal = undefined;
    const staysLarger = link.mtu > mtu && carriesTrill(settings) && !mayLower;
    if (!port.claim || link.mtu === mtu || staysLarger || (only && !only.includes(port))) return [];
    if (port.mtuRefusal?.attempt === attemptOf(link, mtu)) return [];
    setMtu(port, link, mtu, log);
    return [port];
  });
}

/** A refused change is tried again only when one of these differs. */
function attemptOf({ mtu, parent }: Interface, wanted: number): string {
  return `${mtu} ${wanted} ${parent && findInterface(parent)?.mtu}`;
}

function setMtu(port: DaemonPort, link: Interface, wanted: number, log: Log): void {
  let refusal = wanted > link.maxMtu ? 'the device allows no more' : undefined;
  try {
    port.claim?.setMtu(link, Math.min(wanted, link.maxMtu));
  } catch (error) {
    refusal = (error as Error).message;
  }
  port.link = findInterface(link.index) ?? link;
  port.mtuRefusal = undefined;
  if (!refusal) return;
  const below = underlayOf(link, wanted);
  if (below && !below.fits) refusal = `${below.need}; ${below.fix}`;
  const problem = `MTU ${port.link.mtu} is too small for hosts' ${wanted - TRILL_OVERHEAD}-byte packets in TRILL, which needs ${wanted}: ${refusal}`;
  port.mtuRefusal = { attempt: attemptOf(port.link, wanted), problem };
  log.warn({ port: port.name }, problem);
}
