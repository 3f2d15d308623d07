/** The ways to put the programs on a port: docs/ports.md. */

import type { BpfObject } from '../../linux/bpf-object.ts';
import { createHook, hasIngress } from '../../linux/bpf-program.ts';
import { SystemError } from '../../linux/errors.ts';
import { changeInterface, findInterface, type Interface } from '../../linux/links.ts';
import { xdpFeaturesOf } from '../../linux/xdp-features.ts';
import type { AttachMode } from '../../rbridge/config/port.ts';
import { Adapter } from './adapter.ts';
import { InterfaceClaim } from './claim.ts';
import { removeHostPort } from './host-setup.ts';
import { asNative, fallBack, type Judgement } from './judgement.ts';
import { PROGRAM_REMOVED } from './xdp-end.ts';

export interface Attachment {
  readonly mode: Exclude<AttachMode, 'auto'>;
  readonly reason: string;
  /** The interface that the user knows. */
  readonly ifindex: number;
  /** Where XDP runs and control frames arrive. */
  readonly device: Interface;
  /** Where control frames are sent, and those that tc forwards. */
  readonly sendOn: Interface;
  /** Puts these programs in place of any that run, in one step. */
  install(object: BpfObject): void;
  /** What someone has removed or changed since `install`, which would put it right. */
  damage(): string | undefined;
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

/** Attaches the programs as judged, in place of any of ours. A port that proves unable to be native is adapted, if it may be. */
export function attach(
  object: BpfObject,
  link: Interface,
  claim: InterfaceClaim,
  judgement: Judgement,
  mayAdapt: boolean,
): Attachment {
  let verdict = judgement;
  claim.record({});
  if (verdict.mode === 'native') {
    const failure = attachNative(object, link, claim, verdict);
    if (failure === undefined) {
      Adapter.removeFrom(link);
      return native(link, claim, verdict);
    }
    verdict = fallBack(link, failure);
  }
  if (verdict.isFallback && !mayAdapt)
    throw new Error(`cannot attach ${link.name} natively, as configured: ${verdict.reason}`);
  return attachAdapted(object, link, claim, verdict);
}

/** Says why not, if it cannot be done. */
function attachNative(
  object: BpfObject,
  link: Interface,
  claim: InterfaceClaim,
  judgement: Judgement,
): string | undefined {
  claim.detachIngress(link);
  // A change of offloads may reset the link, which costs nothing while it is still down.
  claim.setOffloads(link, judgement.offloads);
  changeInterface(link, { up: true });
  try {
    native(link, claim, judgement).install(object);
  } catch (error) {
    if (error instanceof SystemError) return error.message;
    throw error;
  }
  const isMute = link.kind !== 'veth' && xdpFeaturesOf(link.index)?.transmits === false;
  return isMute ? 'its driver cannot send redirected XDP frames' : undefined;
}

/** What both ways need of the user's interface. */
function prepare(link: Interface, claim: InterfaceClaim, { offloads }: Judgement): void {
  claim.setOffloads(link, offloads);
  if (!link.promiscuous) changeInterface(link, { promiscuous: true });
}

function damageToSettings(link: Interface, claim: InterfaceClaim): string | undefined {
  if (!link.promiscuous) return 'something has turned promiscuous mode off';
  const offload = claim.changedOffload(link);
  return offload && `something has turned ${offload}`;
}

function native(link: Interface, claim: InterfaceClaim, judgement: Judgement): Attachment {
  const now = (): Interface => findInterface(link.index) ?? link;
  return {
    mode: 'native',
    reason: judgement.reason,
    ifindex: link.index,
    device: link,
    sendOn: link,
    install: (object) => {
      prepare(now(), claim, judgement);
      if (createHook(link)) claim.record({ hookIsOurs: true });
      object.program('rb_passed').attachIngress(link);
      claim.attachXdp(object.program('rb_receive'), link);
    },
    damage: () => {
      const current = now();
      if (current.xdpProgram !== claim.attached || !hasIngress(link)) return PROGRAM_REMOVED;
      return claim.lostPin ? 'something has removed the pin of its program' : damageToSettings(current, claim);
    },
    dismantle: () => {},
  };
}

function adapted(link: Interface, claim: InterfaceClaim, adapter: Adapter, judgement: Judgement): Attachment {
  const now = (): Interface => findInterface(link.index) ?? link;
  return {
    mode: 'adapted',
    reason: judgement.reason,
    ifindex: link.index,
    device: adapter.device,
    sendOn: link,
    install: (object) => {
      if (createHook(link)) claim.record({ hookIsOurs: true });
      adapter.install(object);
      prepare(now(), claim, judgement);
    },
    damage: () => (adapter.isWhole ? damageToSettings(now(), claim) : PROGRAM_REMOVED),
    dismantle: () => adapter.remove(),
  };
}

function attachAdapted(object: BpfObject, link: Interface, claim: InterfaceClaim, judgement: Judgement): Attachment {
  claim.detachXdp(link);
  const attachment = adapted(link, claim, Adapter.ensure(link), judgement);
  try {
    attachment.install(object);
    changeInterface(link, { up: true });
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
  if (mode === 'adapted') {
    const adapter = Adapter.running(link);
    return adapter && adapted(link, claim, adapter, fallBack(link, reason));
  }
  if (link.xdpProgram === undefined) return undefined;
  // Other ports may get the new programs first, and send on this one from tc. Adding a hook then would drop their frames.
  if (createHook(link)) claim.record({ hookIsOurs: true });
  claim.setOffloads(link, asNative(reason).offloads);
  return native(link, claim, asNative(reason));
}

/** Restores an interface that a former daemon had as a port and we do not. */
export function restoreFormerPort({ ifindex, kind }: AttachmentRecord): void {
  const link = findInterface(ifindex);
  if (!link) return;
  if (kind === 'host') {
    removeHostPort(link);
  } else if (InterfaceClaim.isOpen(link)) {
    try {
      new InterfaceClaim(link).restoreAbandoned(link);
      Adapter.removeFrom(link);
    } catch {
      // Another daemon has it by now.
    }
  }
}
