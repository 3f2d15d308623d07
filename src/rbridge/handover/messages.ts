/** Receives the handover messages of wire/handover.ts on the ports that share a LAN with other RBridges. */
import type { Adjacency } from '../../isis/adjacency.ts';
import { LanCircuit } from '../../isis/lan-circuit.ts';
import type { Port } from '../../isis/port.ts';
import type { EthernetFrame } from '../../wire/ethernet.ts';
import { type HandoverMessage, readHandover } from '../../wire/handover.ts';

/** The port's circuit that serves end stations, while it is up. */
export function servingCircuit({ circuits: [first] }: Port): LanCircuit | undefined {
  return first instanceof LanCircuit && first.servesEndStations && first.active ? first : undefined;
}

/** The other ports on the link that could become its forwarder. */
export function possibleForwarders({ adjacencies }: LanCircuit): Adjacency[] {
  return adjacencies.filter(({ flags }) => !flags.trunk);
}

/** Checks a native channel message, and counts why if it is not taken. */
export function receiveMessage(
  circuit: LanCircuit,
  frame: EthernetFrame,
): { sender: Adjacency; message: HandoverMessage } | undefined {
  const { port, adjacencies } = circuit;
  const sender = adjacencies.find(({ mac }) => mac === frame.src);
  const message = port.settings.forwarderHandover
    ? readHandover(frame.payload, frame.src, port.keys.required ? port.keys.keys : undefined)
    : 'unknown-channel-protocol';
  if (typeof message === 'string') port.count(`rejected-${message}`);
  else if (port.vlanOf(frame) !== circuit.designatedVlan) port.count('rejected-wrong-vlan');
  else if (!sender) port.count('rejected-no-adjacency');
  else {
    port.count('handover-received');
    return { sender, message };
  }
  return undefined;
}
