/** The ways to put the programs on a port: docs/ports.md. */

import type { BpfMap } from '../../linux/bpf-map.ts';
import type { BpfObject } from '../../linux/bpf-object.ts';
import { createHook, hasIngress } from '../../linux/bpf-program.ts';
import { SystemError } from '../../linux/errors.ts';
import { featuresOf } from '../../linux/ethtool.ts';
import { changeInterface, findInterface, type Interface, redirectsXdp } from '../../linux/links.ts';
import type { AttachMode } from '../../rbridge/config/port.ts';
import type { SystemId } from '../../wire/ids.ts';
import { hasOurProgram, InterfaceClaim } from './claim.ts';
import { tearDownHostPort } from './host-setup.ts';
import { bringUp, digestOf, ensurePair, isRunning, type Pair, removePair, runningPair } from './veth.ts';

export interface Attachment {
  readonly mode: Exclude<AttachMode, 'auto'>;
  readonly reason: string;
  /** The interface that the user knows. */
  readonly ifindex: number;
  /** Where XDP runs and control frames arrive. */
  readonly device: Interface;
  /** Where control frames are sent. */
  readonly sendOn: Interface;
  /** Puts these programs in place of any that run, in one step. */
  install(object: BpfObject): void;
  /** Whether the programs are still in place, which they are not if someone has removed one by hand. */
  isIntact(): boolean;
  /** Removes the interfaces that were made for it, apart from a host port that is to stay. */
  dismantle(occasion?: Occasion): void;
}

/** Why a port is let go: the daemon stops, the port is removed, or the change that added it has failed. */
export type Occasion = 'stop' | 'removal' | 'undo';

/** What a successor needs to take over a port. It is stored in the handover file. */
export interface AttachmentRecord extends Pick<Attachment, 'mode' | 'reason' | 'ifindex'> {
  readonly name: string;
  readonly configured: AttachMode;
  readonly kind: 'interface' | 'host';
}

export interface Replicator {
  readonly name: string;
  /** Where to send floods. */
  readonly ifindex: number;
}

/** They would take tags out of frames before XDP sees them. */
const TAG_OFFLOADS = ['rx-vlan-hw-parse', 'rx-vlan-stag-hw-parse'];

const adapterNames = ({ index }: Interface): { stack: string; xdp: string } => ({
  stack: `rba${index}`,
  xdp: `rbx${index}`,
});

export function attach(object: BpfObject, link: Interface, claim: InterfaceClaim, mode: AttachMode): Attachment {
  claim.record({});
  let reason = mode === 'adapted' ? 'configured' : undefined;
  if (mode === 'auto' && link.kind) reason = `a ${link.kind} device, whose frames may leave work to offloads`;
  changeInterface(link, { up: true, promiscuous: true });
  reason ??= attachNative(object, link, claim);
  if (reason === undefined) {
    removePair(adapterNames(link).stack);
    return native(link, claim, mode === 'auto' ? 'the driver runs XDP' : 'configured');
  }
  if (mode === 'native') throw new Error(`cannot attach ${link.name} natively, as configured: ${reason}`);
  return attachAdapted(object, link, claim, reason);
}

/** Says why not, if it cannot be done. */
function attachNative(object: BpfObject, link: Interface, claim: InterfaceClaim): string | undefined {
  claim.removePrograms({ ...link, xdpProgram: undefined });
  try {
    claim.attachXdp(object.program('rb_receive'), link);
  } catch (error) {
    if (error instanceof SystemError) return error.message;
    throw error;
  }
  claim.disable(link, TAG_OFFLOADS);
  // A veth's abilities come and go with the program on its other end.
  if (link.kind === 'veth') return undefined;
  if (featuresOf(link.name).get('rx-vlan-hw-parse')?.on) return 'its VLAN offload cannot be turned off';
  return redirectsXdp(link) === false ? 'its driver cannot redirect XDP frames' : undefined;
}

function native(link: Interface, claim: InterfaceClaim, reason: string): Attachment {
  return {
    mode: 'native',
    reason,
    ifindex: link.index,
    device: link,
    sendOn: link,
    install: (object) => claim.attachXdp(object.program('rb_receive'), link),
    isIntact: () => hasOurProgram(findInterface(link.index) ?? link),
    dismantle: () => {},
  };
}

function adapted(link: Interface, claim: InterfaceClaim, pair: Pair, reason: string): Attachment {
  const { stack, xdp } = pair;
  let adapters: BpfMap<number, number> | undefined;
  return {
    mode: 'adapted',
    reason,
    ifindex: link.index,
    device: xdp,
    sendOn: link,
    install: (object) => {
      object.program('rb_receive').attachXdp(xdp);
      adapters = object.map('adapters');
      adapters.set(link.index, stack.index);
      adapters.set(stack.index, link.index);
      createHook(stack);
      if (createHook(link)) claim.record({ hookIsOurs: true });
      for (const end of [stack, link]) object.program('rb_adapt').attachIngress(end);
      bringUp(pair);
    },
    isIntact: () => hasIngress(link) && hasIngress(stack) && isRunning(xdp) && findInterface(stack.index)?.up === true,
    dismantle: () => {
      for (const { index } of [link, stack]) adapters?.delete(index);
      removePair(stack.name);
    },
  };
}

function attachAdapted(object: BpfObject, link: Interface, claim: InterfaceClaim, reason: string): Attachment {
  claim.removePrograms(findInterface(link.index) ?? link);
  const pair = ensurePair(adapterNames(link), `adapter of ${link.name}`, true);
  const attachment = adapted(link, claim, pair, reason);
  try {
    attachment.install(object);
  } catch (error) {
    attachment.dismantle();
    throw error;
  }
  return attachment;
}

/** What a former daemon attached, with its programs left running. Nothing if it is no longer whole. */
export function resumeAttachment(
  { mode, reason }: AttachmentRecord,
  link: Interface,
  claim: InterfaceClaim,
): Attachment | undefined {
  if (mode === 'native') return link.xdpProgram === undefined ? undefined : native(link, claim, reason);
  const pair = runningPair(adapterNames(link));
  return pair && adapted(link, claim, pair, reason);
}

/** Restores an interface that a former daemon had as a port and we do not. */
export function restoreFormerPort({ ifindex, kind }: AttachmentRecord): void {
  const link = findInterface(ifindex);
  if (!link) return;
  if (kind === 'host') {
    tearDownHostPort(link);
    removePair(link.name);
  } else if (InterfaceClaim.isOpen(link)) {
    try {
      new InterfaceClaim(link).restoreAbandoned(link);
      removePair(adapterNames(link).stack);
    } catch {
      // Another daemon has it by now.
    }
  }
}

/** See bpf/replicate.h. Each set of programs has its own, since flood metadata means nothing to another set. */
export function attachReplicator(object: BpfObject, systemId: SystemId, inUse?: string): Replicator {
  const id = [systemId, `${systemId} again`]
    .map((text) => digestOf(text).toString('hex', 0, 4))
    .find((each) => `rbr${each}` !== inUse);
  const pair = ensurePair({ stack: `rbf${id}`, xdp: `rbr${id}` }, 'replicator of floods', true);
  object.program('rb_reflood').attachXdp(pair.stack);
  object.program('rb_replica').attachXdp(pair.xdp);
  createHook(pair.stack);
  object.program('rb_replicate').attachIngress(pair.stack);
  bringUp(pair);
  return { name: pair.xdp.name, ifindex: pair.xdp.index };
}
