/** Hands a control frame to the right circuits of its port, which has one for each level. */
import { readBpdu } from '../wire/bpdu.ts';
import { ALL_ISIS_RBRIDGES, BRIDGE_GROUP, ETHERTYPE_ISIS, type EthernetFrame, isGroupMac } from '../wire/ethernet.ts';
import type { Mac } from '../wire/ids.ts';
import type { Vlan } from '../wire/labels.ts';
import { decodePdu, type Hello, levelOf, type Pdu } from '../wire/pdu.ts';
import type { Circuit } from './circuit.ts';
import { LanCircuit } from './lan-circuit.ts';
import { carriesTrill, type Port } from './port.ts';

/** In seconds. The holding time of a Hello that fails authentication is capped, since anyone could have sent it. */
const MAX_UNAUTHENTICATED_HOLD = 30;

export function dispatch(port: Port, frame: EthernetFrame): void {
  const [first] = port.circuits;
  if (!first || first.state === 'down' || isGroupMac(frame.src)) return;
  if (frame.dst === BRIDGE_GROUP) {
    const bpdu = readBpdu(frame);
    if (bpdu && first instanceof LanCircuit) first.forwarders.receiveBpdu(bpdu);
    return;
  }
  if (frame.type !== ETHERTYPE_ISIS || (frame.dst !== ALL_ISIS_RBRIDGES && frame.dst !== port.link.mac)) return;
  port.count('pdus-received');
  const vlan = port.vlanOf(frame);
  const pdu = decodePdu(frame.payload);
  if (!vlan) port.count('rejected-vlan-not-enabled');
  else if (pdu.kind === 'invalid') port.count(`rejected-${pdu.reason}`);
  // RFC 7780 8.3: unknown PDUs are counted by type.
  else if (pdu.kind === 'unknown') port.count(`unknown-pdu-type-${pdu.type}`);
  else if (!authenticate(port, frame, pdu)) return;
  else if (pdu.kind === 'lan-hello' || pdu.kind === 'p2p-hello') dispatchHello(port, frame.src, vlan, pdu);
  else dispatchOther(port, frame.src, vlan, pdu);
}

/** Returns whether the PDU passes. The sender of a Hello that fails is logged and recorded. */
function authenticate(port: Port, { src, payload }: EthernetFrame, pdu: Pdu): boolean {
  const fault = port.keys.check(pdu, payload);
  if (fault) port.count(`rejected-${fault}`);
  if (pdu.kind !== 'lan-hello' && pdu.kind !== 'p2p-hello') return !fault;
  if (!fault) {
    port.authFailures.forget(src);
    return true;
  }
  const [circuit] = port.circuits as [Circuit];
  const since = circuit.host.env.clock.now();
  const until = since + 1000 * Math.min(pdu.holdingTime, Math.max(MAX_UNAUTHENTICATED_HOLD, circuit.host.holdingTime));
  port.authFailures.note({ mac: src, system: pdu.source, fault, since, until });
  circuit.warn(
    fault,
    { from: src, system: pdu.source, name: circuit.host.linkStateOf(pdu.source)?.name, reason: fault },
    'ignoring Hellos that fail authentication',
  );
  if (!(circuit instanceof LanCircuit)) return false;
  circuit.forwarders.noteAuthFailure(until);
  // With authentication, a guest on an access port must not be able to hold it up.
  if (!port.settings.access) circuit.forwarders.noteRBridge(src, until - since);
  return false;
}

function dispatchHello({ circuits, settings }: Port, src: Mac, vlan: Vlan, hello: Hello): void {
  if (circuits[0] instanceof LanCircuit) circuits[0].forwarders.noteRBridge(src, 1000 * hello.holdingTime);
  const levels = hello.kind === 'lan-hello' ? hello.level : hello.circuitType;
  const receivers = circuits.filter(({ host }) => host.level & levels);
  for (const circuit of receivers.length > 0 ? receivers : circuits) circuit.receiveHello(src, vlan, hello);
  if (receivers.length === 0 && settings.topologies.length > 0) circuits[0]?.otherLevelNeighbors.note(src, hello);
  for (const circuit of circuits) {
    if (circuit instanceof LanCircuit && hello.kind === 'lan-hello' && !receivers.includes(circuit))
      circuit.forwarders.noteOtherLevel(vlan, hello);
  }
}

function dispatchOther(port: Port, src: Mac, vlan: Vlan, pdu: Exclude<Pdu, Hello>): void {
  const level = 'scope' in pdu ? levelOf(pdu.scope) : undefined;
  const ofLevel = port.circuits.filter(({ host }) => host.level === (level ?? host.level));
  // RFC 7780 section 6: an access port takes only Hellos.
  const active = (ofLevel.length > 0 ? ofLevel : port.circuits).filter(
    (circuit) => circuit.active && carriesTrill(port.settings),
  );
  const receivers = active.filter(({ designatedVlan }) => designatedVlan === vlan);
  const [first] = receivers as (Circuit | undefined)[];
  if (!first) port.count(active.length > 0 ? 'rejected-wrong-vlan' : 'rejected-trill-off');
  else if ('scope' in pdu) first.host.receiveLinkState(first, src, pdu);
  else for (const circuit of pdu.kind === 'mtu-ack' ? receivers : [first]) circuit.tests.receive(src, pdu);
}
