/** The ways to put the programs on a port: docs/ports.md. */
import { createHash } from 'node:crypto';
import type { BpfObject } from '../../linux/bpf-object.ts';
import { createHook } from '../../linux/bpf-program.ts';
import { featuresOf } from '../../linux/ethtool.ts';
import { SystemError } from '../../linux/libc.ts';
import { changeInterface, findInterface, type Interface, redirectsXdp } from '../../linux/links.ts';
import type { AttachMode } from '../../rbridge/config/port.ts';
import { readMac, type SystemId } from '../../wire/ids.ts';
import type { Loan } from './loan.ts';
import { bringUp, ensurePair, removePair } from './veth.ts';

export interface Attachment {
  readonly mode: Exclude<AttachMode, 'auto'>;
  readonly reason: string;
  /** The interface that the user knows. */
  readonly ifindex: number;
  /** Where XDP runs and control frames arrive. */
  readonly device: Interface;
  /** Where control frames are sent. */
  readonly sendOn: Interface;
  /** Removes the interfaces that were made for it. */
  dismantle(): void;
}

/** They would take tags out of frames before XDP sees them. */
const TAG_OFFLOADS = ['rx-vlan-hw-parse', 'rx-vlan-stag-hw-parse'];

const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
const adapterNames = ({ index }: Interface): { stack: string; xdp: string } => ({
  stack: `rba${index}`,
  xdp: `rbx${index}`,
});

export function attach(object: BpfObject, link: Interface, loan: Loan, mode: AttachMode): Attachment {
  loan.note({});
  let reason = mode === 'adapted' ? 'configured' : undefined;
  if (mode === 'auto' && link.kind) reason = `a ${link.kind} device, whose frames may leave work to offloads`;
  changeInterface(link, { up: true, promiscuous: true });
  reason ??= attachNative(object, link, loan);
  if (reason === undefined) {
    removePair(adapterNames(link).stack);
    return {
      mode: 'native',
      reason: mode === 'auto' ? 'the driver runs XDP' : 'configured',
      ifindex: link.index,
      device: link,
      sendOn: link,
      dismantle: () => {},
    };
  }
  if (mode === 'native') throw new Error(`cannot attach ${link.name} natively, as configured: ${reason}`);
  return attachAdapted(object, link, loan, reason);
}

/** Says why not, if it cannot be done. */
function attachNative(object: BpfObject, link: Interface, loan: Loan): string | undefined {
  loan.removePrograms({ ...link, xdpProgram: undefined });
  try {
    object.program('rb_receive').attachXdp(link);
  } catch (error) {
    if (error instanceof SystemError) return error.message;
    throw error;
  }
  loan.note({ program: findInterface(link.index)?.xdpProgram });
  loan.disable(link, TAG_OFFLOADS);
  // A veth's abilities come and go with the program on its other end.
  if (link.kind === 'veth') return undefined;
  if (featuresOf(link.name).get('rx-vlan-hw-parse')?.on) return 'its VLAN offload cannot be turned off';
  return redirectsXdp(link) === false ? 'its driver cannot redirect XDP frames' : undefined;
}

function attachAdapted(object: BpfObject, link: Interface, loan: Loan, reason: string): Attachment {
  const names = adapterNames(link);
  const adapters = object.map<number, number>('adapters');
  loan.removePrograms(findInterface(link.index) ?? link);
  const pair = ensurePair(names, `adapter of ${link.name}`, true);
  const dismantle = (): void => {
    for (const { index } of [link, pair.stack]) adapters.delete(index);
    removePair(names.stack);
  };
  try {
    object.program('rb_receive').attachXdp(pair.xdp);
    bringUp(pair);
    adapters.set(link.index, pair.stack.index);
    adapters.set(pair.stack.index, link.index);
    createHook(pair.stack);
    loan.note({ hookIsOurs: createHook(link) });
    for (const end of [pair.stack, link]) object.program('rb_adapt').attachIngress(end);
  } catch (error) {
    dismantle();
    throw error;
  }
  return { mode: 'adapted', reason, ifindex: link.index, device: pair.xdp, sendOn: link, dismantle };
}

/** The server's address on the campus is the same at every start, so that no ARP cache goes stale. */
export function attachHostPort(object: BpfObject, name: string, systemId: SystemId): Attachment {
  const fresh = !findInterface(name);
  const pair = ensurePair({ stack: name, xdp: `rbh${digest(name).toString('hex', 0, 4)}` }, 'host port', false);
  const mac = digest(`${systemId} ${name}`);
  mac[0] = ((mac[0] as number) & 0xfc) | 0x02;
  if (fresh) changeInterface(pair.stack, { mac: readMac(mac) });
  object.program('rb_receive').attachXdp(pair.xdp);
  bringUp(pair);
  return {
    mode: 'native',
    reason: 'the host port',
    ifindex: pair.stack.index,
    device: pair.xdp,
    sendOn: pair.xdp,
    dismantle: () => removePair(pair.xdp.name),
  };
}

/** See bpf/replicate.h. Gives the interface to send floods to, and a function that removes it. */
export function attachReplicator(object: BpfObject, systemId: SystemId): { ifindex: number; dismantle(): void } {
  const id = digest(systemId).toString('hex', 0, 4);
  const pair = ensurePair({ stack: `rbf${id}`, xdp: `rbr${id}` }, 'replicator of floods', true);
  object.program('rb_reflood').attachXdp(pair.stack);
  object.program('rb_replica').attachXdp(pair.xdp);
  createHook(pair.stack);
  object.program('rb_replicate').attachIngress(pair.stack);
  bringUp(pair);
  return { ifindex: pair.xdp.index, dismantle: () => removePair(pair.xdp.name) };
}
