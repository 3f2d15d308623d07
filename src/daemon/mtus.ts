/** Raises the MTUs of the ports that carry TRILL, and says where it cannot. */
import { TRILL_OVERHEAD, wantedMtus } from '../dataplane/ports/mtu.ts';
import { findInterface, type Interface } from '../linux/links.ts';
import type { Log } from '../runtime/environment.ts';
import type { DaemonPort } from './port.ts';

export function raiseMtus(ports: readonly DaemonPort[], log: Log): void {
  const present = ports.flatMap((port) =>
    port.link
      ? [{ port, link: port.link, settings: port.config, mtu: port.claim?.userMtu(port.link) ?? port.link.mtu }]
      : [],
  );
  for (const [index, wanted] of wantedMtus(present).entries()) {
    const { port, link } = present[index] as (typeof present)[number];
    if (!port.claim || link.mtu === wanted || port.refusedMtu === `${link.index} ${link.mtu} ${wanted}`) continue;
    const refusal = setMtu(port, link, wanted);
    port.link = findInterface(link.index) ?? link;
    port.problem =
      refusal &&
      `MTU ${port.link.mtu} is too small for hosts' ${wanted - TRILL_OVERHEAD}-byte packets in TRILL, which needs ${wanted}: ${refusal}`;
    if (!port.problem) continue;
    port.refusedMtu = `${link.index} ${port.link.mtu} ${wanted}`;
    log.warn({ port: port.config.name }, port.problem);
  }
}

/** Says why not, if it falls short. */
function setMtu({ claim }: DaemonPort, link: Interface, wanted: number): string | undefined {
  try {
    claim?.setMtu(link, Math.min(wanted, link.maxMtu));
    return wanted > link.maxMtu ? 'the device allows no more' : undefined;
  } catch (error) {
    return (error as Error).message;
  }
}
