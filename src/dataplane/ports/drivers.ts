/** What we know of NIC drivers, from their source in Linux 6.1 and 6.12. docs/drivers.md gives the same to users. */
import type { Nic } from '../../linux/nic.ts';

export interface Obstacle {
  readonly reason: string;
  readonly fix?: string;
}

export interface Driver {
  /** Whether it could redirect and transmit XDP frames before Linux 6.3, when drivers did not yet say so. */
  readonly hadXdp: boolean;
  /** Whether it both receives and sends frames of several buffers correctly, from Linux 6.3 on. */
  readonly jumbo?: boolean;
  /** Its largest MTU with XDP, if that is below `ONE_BUFFER_MTU`. */
  readonly largestMtu?: number;
  /** Whether it resets the link when one program replaces another. */
  readonly resetsOnSwap?: boolean;
  /** Whether it loses frames with an 802.1ad tag while it strips tags, with or without XDP. */
  readonly strippingLosesFrames?: boolean;
  /** Settings under which it accepts a program and then loses frames, or refuses one without saying why. */
  readonly obstacles?: readonly ((nic: Nic) => Obstacle | undefined)[];
  /** What the platform around it may do to a switch's frames, whichever way the port is attached. */
  readonly caveat?: Required<Obstacle>;
}

/**
 * Up to this MTU a frame fits the smallest buffers that a driver uses for XDP, Intel's 3072 bytes. A port that cannot send
 * frames of several buffers is held to it even if its own are larger, since another port may have received the frame.
 */
export const ONE_BUFFER_MTU = 3046;

/** It sends a redirected frame on the queue that has the current CPU's number, and drops it if there is none. */
function needsQueueForEachCpu({ name, channels, cpus }: Nic): Obstacle | undefined {
  if (!channels || channels.count >= cpus) return undefined;
  return {
    reason: `its driver needs a channel for each of the ${cpus} CPUs to send XDP frames, and it has ${channels.count}`,
    fix: channels.most >= cpus ? `run \`ethtool -L ${name} combined ${cpus}\`` : undefined,
  };
}

/** Encapsulation and floods need room in front of the frame. */
function needsHeadroom({ name, privateFlags, pageSize }: Nic): Obstacle | undefined {
  if (pageSize > 4096) return { reason: 'its driver leaves too little headroom where pages are larger than 4 KB' };
  return privateFlags.includes('legacy-rx')
    ? {
        reason: 'its driver leaves no headroom with legacy-rx on',
        fix: `run \`ethtool --set-priv-flags ${name} legacy-rx off\``,
      }
    : undefined;
}

function needsSpareChannels({ name, channels }: Nic): Obstacle | undefined {
  if (!channels || 2 * channels.count <= channels.most) return undefined;
  return {
    reason: 'its driver needs half of its channels free for XDP',
    fix: channels.most > 1 ? `run \`ethtool -L ${name} combined ${channels.most >> 1}\`` : undefined,
  };
}

/** From the virtio specification, 5.1.3. */
const VIRTIO = { guestChecksum: 1, offloadControl: 2, guestSegmentation: [7, 8, 9, 10, 54, 55], mergedBuffers: 15 };

/** Without merged buffers the driver accepts a program, and then either never runs it or takes only 1500 bytes. */
function needsMergedBuffers({ virtioFeatures, xdp }: Nic): Obstacle | undefined {
  if (virtioFeatures?.includes(VIRTIO.mergedBuffers) ?? xdp?.receivesFragments ?? true) return undefined;
  return {
    reason: 'its driver does not run XDP on every frame without merged receive buffers',
    fix: 'give the NIC mrg_rxbuf=on in the hypervisor',
  };
}

function needsOffloadControl({ virtioFeatures = [] }: Nic): Obstacle | undefined {
  const offloads = [VIRTIO.guestChecksum, ...VIRTIO.guestSegmentation].some((bit) => virtioFeatures.includes(bit));
  if (!offloads || virtioFeatures.includes(VIRTIO.offloadControl)) return undefined;
  return {
    reason: 'the hypervisor does not let its driver turn off the offloads that XDP cannot work with',
    fix: 'give the NIC ctrl_guest_offloads=on in the hypervisor',
  };
}

/**
 * With more channels than CPUs, it sends XDP frames on a spare queue for each CPU even if it has too few, and the kernel
 * crashes. While it has a program its count includes those queues, and cannot change.
 */
function needsSpareQueues({ name, channels, possibleCpus, hasProgram }: Nic): Obstacle | undefined {
  if (hasProgram || !channels || channels.count <= possibleCpus || channels.count + possibleCpus <= channels.most)
    return undefined;
  return {
    reason: 'its driver would send XDP frames on queues that it lacks, since it has more channels than CPUs',
    fix: `run \`ethtool -L ${name} combined ${possibleCpus}\``,
  };
}

/** By the name that `ethtool -i` gives. */
const DRIVERS: Readonly<Record<string, Driver>> = {
  // It says that it sends frames of several buffers, and sends only the first.
  bnxt_en: { hadXdp: true, resetsOnSwap: true },
  e1000e: { hadXdp: false },
  ena: {
    hadXdp: true,
    obstacles: [needsSpareChannels],
    caveat: {
      reason: "AWS carries only IP, and only from an instance's own addresses",
      fix: 'use a VXLAN device over it as the port',
    },
  },
  hv_netvsc: {
    hadXdp: false,
    caveat: {
      reason: "Hyper-V drops frames from other addresses than the guest's own by default, and Azure always does",
      fix: 'allow MAC address spoofing and trunk mode on the virtual port, or use a VXLAN device over it as the port',
    },
  },
  i40e: { hadXdp: true, jumbo: true, obstacles: [needsHeadroom, needsQueueForEachCpu] },
  ice: { hadXdp: true, jumbo: true, obstacles: [needsHeadroom] },
  igb: { hadXdp: true, obstacles: [needsHeadroom] },
  igc: { hadXdp: true, largestMtu: 1500, resetsOnSwap: true },
  ixgbe: { hadXdp: true, obstacles: [needsHeadroom] },
  // At a jumbo MTU it puts no header of any frame in the first buffer, which is all that the programs read.
  mlx5_core: { hadXdp: true, strippingLosesFrames: true, obstacles: [needsQueueForEachCpu] },
  virtio_net: { hadXdp: true, jumbo: true, obstacles: [needsMergedBuffers, needsOffloadControl, needsSpareQueues] },
  // It forgets its program at every reset, which daemon/ports/xdp-watch.ts notices.
  vmxnet3: { hadXdp: false },
};

export function knownDriver(name: string): Driver | undefined {
  return Object.hasOwn(DRIVERS, name) ? DRIVERS[name] : undefined;
}

/** A dispatcher costs every frame a tail call, so it is left out where a new program is known to do no harm. */
export function needsDispatcher(name: string): boolean {
  const driver = knownDriver(name);
  return driver ? driver.resetsOnSwap === true : name !== 'veth';
}
