/** A host port is a veth pair. The server sees one end, and XDP runs on the other. */
import { deleteGateway, listGateways } from '../../linux/addresses.ts';
import type { BpfObject } from '../../linux/bpf-object.ts';
import { detachXdp } from '../../linux/bpf-program.ts';
import { changeInterface, findInterface } from '../../linux/links.ts';
import type { HostPortConfig } from '../../rbridge/config/host-ports.ts';
import { type Mac, readMac, type SystemId } from '../../wire/ids.ts';
import type { Attachment } from './attachment.ts';
import { bringUp, digestOf, ensurePair, type Pair, removePair, runningPair } from './veth.ts';
import { installOn, isRunning, PROGRAM_REMOVED } from './xdp-end.ts';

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

function hosted({ stack, xdp }: Pair, settings: Settings, wasThere: boolean): Attachment {
  return {
    mode: 'native',
    reason: 'the host port',
    ifindex: stack.index,
    device: xdp,
    sendOn: xdp,
    install: (object) => {
      installOn(xdp, object, 'rb_receive');
      changeInterface(xdp, { up: true });
    },
    damage: () => (isRunning(xdp) ? undefined : PROGRAM_REMOVED),
    dismantle: (occasion = 'stop') => {
      const link = findInterface(stack.index);
      if (!link) return;
      const isInUse = settings().persistent || link.master !== undefined;
      if (!{ stop: isInUse, undo: wasThere, removal: false }[occasion]) {
        removePair(xdp.name);
        return;
      }
      // It stays as a NIC does whose cable is pulled: with its addresses and bridge, but no carrier.
      changeInterface(xdp, { up: false });
      detachXdp(xdp);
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
  const attachment = hosted(pair, settings, wasThere);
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
export function resumeHostPort(settings: Settings): Attachment | undefined {
  const pair = runningPair(namesOf(settings().name));
  return pair && hosted(pair, settings, true);
}
