/** A host port is a veth pair. The server sees one end, and the other is adapted as a guest's would be. */
import { deleteGateway, listGateways } from '../../linux/addresses.ts';
import type { BpfObject } from '../../linux/bpf-object.ts';
import { createHook, detachIngress, detachXdp } from '../../linux/bpf-program.ts';
import { setFeatures } from '../../linux/ethtool.ts';
import { changeInterface, findInterface } from '../../linux/links.ts';
import type { HostPortConfig } from '../../rbridge/config/host-ports.ts';
import { type Mac, readMac, type SystemId } from '../../wire/ids.ts';
import { Adapter } from './adapter.ts';
import type { Attachment } from './attachment.ts';
import { bringUp, digestOf, ensurePair, findPair, type Pair, removePair, setTransmitOffloads } from './veth.ts';
import { PROGRAM_REMOVED } from './xdp-end.ts';

/** A reload may change the settings while the port stays. */
type Settings = () => HostPortConfig;

const namesOf = (name: string): Record<keyof Pair, string> => ({
  stack: name,
  xdp: `rbh${digestOf(name).toString('hex', 0, 4)}`,
});

/** A locally administered unicast address that depends only on the text. */
export function derivedMac(text: string): Mac {
  const bytes = digestOf(text);
  bytes[0] = ((bytes[0] as number) & 0xfc) | 0x02;
  return readMac(bytes);
}

/** It is the same at every start, so that no ARP cache goes stale. */
export function defaultMac(systemId: SystemId, name: string): Mac {
  return derivedMac(`${systemId} ${name}`);
}

/** Undefined if the address is to be a port's, and that port's interface is absent. */
export function configuredMac({ mac }: HostPortConfig): Mac | undefined {
  return mac && ('address' in mac ? mac.address : findInterface(mac.port)?.mac);
}

/** Earlier releases ran XDP on the hidden end itself, and had the kernel finish each frame on the other. */
function dropFormerProgram({ stack, xdp: hidden }: Pair): void {
  if (findInterface(hidden.index)?.xdpProgram !== undefined) {
    // With GRO on, the veth keeps the frames in its queue when the program goes.
    setFeatures(hidden.name, { 'rx-gro': true });
    detachXdp(hidden);
  }
  setTransmitOffloads(findInterface(stack.index) ?? stack, true);
}

function hosted(pair: Pair, adapter: Adapter, settings: Settings, wasThere: boolean): Attachment {
  const { stack, xdp: hidden } = pair;
  let isNew = true;
  return {
    mode: 'native',
    reason: 'the host port',
    ifindex: stack.index,
    device: adapter.device,
    sendOn: hidden,
    install: (object) => {
      createHook(hidden);
      adapter.install(object);
      if (isNew) dropFormerProgram(pair);
      isNew = false;
      changeInterface(hidden, { up: true });
    },
    damage: () => (adapter.isWhole && findInterface(hidden.index)?.up ? undefined : PROGRAM_REMOVED),
    dismantle: (occasion = 'stop') => {
      adapter.remove();
      const link = findInterface(stack.index);
      if (!link) return;
      const isInUse = settings().persistent || link.master !== undefined;
      if (!{ stop: isInUse, undo: wasThere, removal: false }[occasion]) {
        removePair(hidden.name);
        return;
      }
      // It stays as a NIC does whose cable is pulled: with its addresses and bridge, but no carrier.
      changeInterface(hidden, { up: false });
      detachXdp(hidden);
      detachIngress(hidden, true);
      // Linux uses a route even without carrier, so ours would hide the server's other default routes.
      for (const gateway of listGateways(link)) deleteGateway(link, gateway);
    },
  };
}

export function attachHostPort(object: BpfObject, settings: Settings, systemId: SystemId): Attachment {
  const { name } = settings();
  const wasThere = findInterface(name) !== undefined;
  const mac = configuredMac(settings()) ?? defaultMac(systemId, name);
  const pair = ensurePair(namesOf(name), 'host port', false, mac);
  const attachment = hosted(pair, Adapter.ensure(pair.xdp, name), settings, wasThere);
  try {
    attachment.install(object);
    bringUp(pair);
  } catch (error) {
    attachment.dismantle('undo');
    throw error;
  }
  return attachment;
}

/** The host port as a former daemon left it, with its program running. Nothing if it is no longer so. */
export function resumeHostPort(object: BpfObject, settings: Settings): Attachment | undefined {
  const { name } = settings();
  const pair = findPair(namesOf(name));
  if (!pair) return undefined;
  if (pair.xdp.xdpProgram === undefined) {
    const adapter = Adapter.running(pair.xdp);
    return adapter && hosted(pair, adapter, settings, true);
  }
  // An earlier release made no adapter. Other ports may get the new programs first, and send to it.
  const adapter = Adapter.ensure(pair.xdp, name);
  adapter.installOnPair(object);
  // Adding it later would drop their frames for some milliseconds.
  createHook(pair.xdp);
  return hosted(pair, adapter, settings, true);
}
