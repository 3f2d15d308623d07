/**
 * How a port is to be attached, and what it needs for that. `run` acts on this and `doctor` reports it, so they agree.
 * Nothing here changes an interface or needs libbpf.
 */
import { canPin } from '../../linux/bpffs.ts';
import type { Interface } from '../../linux/links.ts';
import { type Nic, readNic } from '../../linux/nic.ts';
import type { AttachMode } from '../../rbridge/config/port.ts';
import { knownDriver, type Obstacle, ONE_BUFFER_MTU } from './drivers.ts';

/** Whether each is to be on, by the kernel's names. */
export type Offloads = Readonly<Record<string, boolean>>;

export interface Judgement extends Obstacle {
  readonly mode: Exclude<AttachMode, 'auto'>;
  /** Whether it is adapted because native, which was wanted, cannot work. */
  readonly isFallback: boolean;
  readonly offloads: Offloads;
}

/** These merge frames beyond repair, or leave a checksum or damage in them. */
const ALWAYS_OFF = ['rx-lro', 'rx-fcs', 'rx-all'];
/** These take tags out of frames before XDP sees them. */
const STRIPPING = ['rx-vlan-hw-parse', 'rx-vlan-stag-hw-parse'];
/** While one of these is on, some drivers refuse XDP and say that they have none. */
const MERGING = ['rx-lro', 'rx-gro-hw'];
/** A NIC would look for IP right behind the outer header of the TRILL Data that tc sends. Segmentation goes off with these. */
export const CHECKSUMS = ['ipv4', 'ipv6', 'ip-generic', 'sctp'].map((kind) => `tx-checksum-${kind}`);
const off = (names: readonly string[]): Offloads => Object.fromEntries(names.map((name) => [name, false]));
/** GRO merges what XDP passes up for guests. */
const NATIVE_OFFLOADS = { ...off([...ALWAYS_OFF, ...STRIPPING, ...MERGING, ...CHECKSUMS]), 'rx-gro': true };
const VIRTUAL_WITH_XDP = ['veth', 'tun', 'bond'];
const NO_XDP: Obstacle = {
  reason: 'its driver cannot redirect XDP frames',
  fix: 'for full speed, use a NIC whose driver runs XDP',
};

function obstacleInDriver(nic: Nic, configured: AttachMode): Obstacle | undefined {
  const driver = knownDriver(nic.driver);
  const specific = driver?.obstacles?.map((test) => test(nic)).find(Boolean);
  if (specific) return specific;
  const isHidden = driver?.hadXdp && MERGING.some((name) => nic.offloads.get(name)?.on);
  if (nic.xdp) return nic.xdp.redirects || isHidden ? undefined : NO_XDP;
  if (driver) return driver.hadXdp ? undefined : NO_XDP;
  if (configured === 'native') return undefined;
  // A driver that runs the program but cannot send redirected frames would drop them all, uncounted.
  return {
    reason: `kernels before 6.3 do not say whether the ${nic.driver} driver can send XDP frames`,
    fix: 'boot Linux 6.3 or later, or set `attach: native` if you know that it can',
  };
}

function obstacleInSize({ driver: name, xdp }: Nic, mtu: number): Obstacle | undefined {
  const driver = knownDriver(name);
  const largest = driver?.largestMtu ?? ONE_BUFFER_MTU;
  if (mtu <= largest || (driver?.jumbo && xdp?.receivesFragments)) return undefined;
  return {
    reason: `its driver forwards natively only up to an MTU of ${largest}, and it needs ${mtu}`,
    fix: driver?.jumbo ? 'for full speed at this size, boot a later kernel' : undefined,
  };
}

/** Why the programs cannot run in this NIC's driver at this MTU. `pins` says whether a bpffs can be used. */
export function obstacleToNative(nic: Nic, mtu: number, configured: AttachMode, pins: boolean): Obstacle | undefined {
  const fixed = [...STRIPPING, 'rx-lro'].find(
    (name) => nic.offloads.get(name)?.on && !nic.offloads.get(name)?.changeable,
  );
  const resets = knownDriver(nic.driver)?.resetsOnSwap && !pins && configured !== 'native';
  return (
    obstacleInDriver(nic, configured) ??
    obstacleInSize(nic, mtu) ??
    (fixed ? { reason: `its ${fixed} offload cannot be turned off` } : undefined) ??
    (resets
      ? {
          reason: 'its driver would reset the link at every restart, since there is no bpffs',
          fix: 'mount a bpffs on /sys/fs/bpf',
        }
      : undefined)
  );
}

function adapted(link: Interface, obstacle: Obstacle, isFallback: boolean): Judgement {
  const isHardware = !link.kind || link.kind === 'bond';
  const strips = !link.kind && knownDriver(readNic(link).driver)?.strippingLosesFrames;
  return {
    ...obstacle,
    mode: 'adapted',
    isFallback,
    offloads: off(isHardware ? [...ALWAYS_OFF, ...(strips ? STRIPPING : [])] : []),
  };
}

export function asNative(reason: string): Judgement {
  return { mode: 'native', reason, isFallback: false, offloads: NATIVE_OFFLOADS };
}

/** For a port on which native attachment has been tried, and has failed. */
export function fallBack(link: Interface, reason: string): Judgement {
  return adapted(link, { reason }, true);
}

/** `mtu` is the one that the port is to have. */
export function judge(link: Interface, configured: AttachMode, mtu = link.mtu): Judgement {
  if (configured === 'adapted') return adapted(link, { reason: 'configured' }, false);
  if (configured === 'auto' && link.kind)
    return adapted(link, { reason: `a ${link.kind} device, whose frames may leave work to offloads` }, false);
  if (link.kind && !VIRTUAL_WITH_XDP.includes(link.kind)) return adapted(link, NO_XDP, true);
  // A veth's abilities come and go with the program on its other end.
  const obstacle = link.kind === 'veth' ? undefined : obstacleToNative(readNic(link), mtu, configured, canPin());
  if (obstacle) return adapted(link, obstacle, true);
  return asNative(configured === 'auto' ? 'the driver runs XDP' : 'configured');
}
