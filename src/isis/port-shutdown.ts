/**
 * Port-Shutdown messages, which end a port's adjacencies before their holding time does: RFC 8139 section 6.
 * They have no digest, so they are neither sent nor believed where PDUs must be authenticated.
 */
import { ANY_RBRIDGE } from '../wire/channel.ts';
import { Cursor } from '../wire/cursor.ts';
import type { Mac, Nickname } from '../wire/ids.ts';
import { advertisesPortShutdown, decodePortIds, writePortShutdown } from '../wire/port-shutdown.ts';
import type { Adjacency } from './adjacency.ts';
import type { Circuit } from './circuit.ts';
import type { Port } from './port.ts';

/** The neighbours that are to be told when this circuit's port goes down. */
export function neighborsToNotify({ port, host, adjacencies }: Circuit): Adjacency[] {
  if (port.keys.required || host.nicknames().length === 0) return [];
  return adjacencies.filter(({ system }) => system !== host.systemId && advertisesPortShutdown(host.lspsOf(system)));
}

/** Section 6.3, for a planned shutdown. The port is about to close, so the copies leave with no delay between them. */
export function announceShutdown(circuit: Circuit): void {
  const { port, host, designatedVlan } = circuit;
  // On a port in both levels, the last circuit to stop tells a neighbour that both have.
  const others = port.circuits.filter((other) => other !== circuit).flatMap(neighborsToNotify);
  const neighbors = neighborsToNotify(circuit).filter(
    (neighbor) => circuit.isPeer(neighbor) && !others.some(({ mac }) => mac === neighbor.mac),
  );
  const [ingress = 0] = host.nicknames();
  const message = { system: host.systemId, ingress, egress: ANY_RBRIDGE, portIds: [port.id], multiHop: false };
  for (let copy = 0; copy < port.settings.portShutdownRepeat; copy++)
    for (const { mac } of neighbors) port.sendTrill(designatedVlan, mac, writePortShutdown(message));
}

/** Section 6.4. The message came in on `port` from the neighbour at `src`, which may only have relayed it. */
export function receivePortShutdown(port: Port, src: Mac, ingress: Nickname, data: Buffer): void {
  // The sender's last Hello has already put its adjacency in Detect, so that state counts too.
  const arrivals = port.circuits.flatMap((circuit) =>
    circuit.adjacencies.filter((each) => each.mac === src && circuit.isPeer(each)).map((relay) => ({ circuit, relay })),
  );
  if (arrivals.length === 0 || port.keys.required) {
    port.count(arrivals.length === 0 ? 'rejected-no-adjacency' : 'rejected-no-authentication');
    return;
  }
  port.count('port-shutdown-received');
  const portIds = new Set(decodePortIds(new Cursor(data)));
  // A nickname names an RBridge only within the level or area that the message came through.
  for (const { circuit: arrival, relay } of arrivals) {
    const { host } = arrival;
    const isNamed = (adjacency: Adjacency): boolean =>
      portIds.has(adjacency.portId) &&
      (relay.twoWay || adjacency === relay) &&
      (host.linkStateOf(adjacency.system)?.nicknames.some(({ nickname }) => nickname === ingress) ?? false);
    for (const circuit of host.circuits) for (const each of circuit.adjacencies.filter(isNamed)) circuit.dropSoon(each);
  }
}
