/** Puts the daemon's own TRILL Data on a link, with the same care for topologies as `write_trill` in bpf/output.h. */

import { exclusionOf, sendsLabels } from '../isis/link-topologies.ts';
import type { Port } from '../isis/port.ts';
import type { Mac } from '../wire/ids.ts';
import type { TopologyId } from '../wire/topologies.ts';
import type { TrillPacket } from '../wire/trill.ts';
import { classify, type TopologyConfig } from './config/topologies.ts';
import { factsOf } from './flow.ts';

/**  Says whether the link could take it. */
export function sendData(
  port: Port,
  nextHop: Mac,
  packet: TrillPacket,
  topology: TopologyId,
  topologies: readonly TopologyConfig[],
): boolean {
  const carried = topologies.filter(({ id }) => !exclusionOf(port, id));
  const misleading = topology !== classify(carried, factsOf(packet));
  const labelled = sendsLabels(port) && (topology !== 0 || misleading);
  if (exclusionOf(port, topology) || (misleading && !labelled)) return false;
  port.sendTrill(port.dataCircuit.designatedVlan, nextHop, { ...packet, topology: labelled ? topology : undefined });
  return true;
}
