/** Keeps the ports in step with the server's own network: its addresses, routes and bridges. */
import { conflictOn } from '../../dataplane/ports/claim.ts';
import {
  leaveFormerBridge,
  removeUnusedHostPorts,
  setUpHostPort,
  tearDownHostPort,
} from '../../dataplane/ports/host-setup.ts';
import { watchGateways } from '../../linux/addresses.ts';
import { findInterface, type Interface, isNamed } from '../../linux/links.ts';
import { localAddresses } from '../../linux/upper-devices.ts';
import type { HostPortConfig } from '../../rbridge/config/host-ports.ts';
import type { PortStateList } from '../../rbridge/outputs.ts';
import type { Log } from '../../runtime/environment.ts';
import type { SystemId } from '../../wire/ids.ts';
import { systemClock } from '../clock.ts';
import { HostAnnouncer } from './host-announcer.ts';
import type { DaemonPort } from './port.ts';

interface HostPort {
  readonly announcer: HostAnnouncer;
  applied?: HostPortConfig;
  /** The indexes of the interfaces above it that hold addresses, and of its bridge. */
  above: readonly number[];
}

export class HostNetwork {
  private readonly hostPorts = new Map<DaemonPort, HostPort>();
  private states: PortStateList = [];
  private stopWatching?: () => void;

  constructor(
    private readonly log: Log,
    private readonly reviewLater: () => void,
  ) {}

  /** For a start. A host port that has left the file since the last stop would still draw its subnet's traffic. */
  removeUnused(ports: readonly DaemonPort[], systemId: SystemId): void {
    const names = ports.map(({ name }) => name);
    for (const port of removeUnusedHostPorts(systemId, names))
      this.log.info({ port }, 'removed a host port that is no longer configured');
  }

  /** Whether an event on this interface can matter to a host port. */
  concerns(link: Interface): boolean {
    return [...this.hostPorts].some(([port, { applied, above }]) => {
      const names = [applied?.master, applied?.mac && 'port' in applied.mac ? applied.mac.port : undefined];
      return port.concerns(link) || above.includes(link.index) || names.some((name) => name && isNamed(link, name));
    });
  }

  /** Sets up the host ports, and names each other port on which the server has put something that cannot work there. */
  review(ports: readonly DaemonPort[], systemId: SystemId): void {
    const attached = ports.filter(({ attachment }) => attachment);
    // Every host port leaves before any joins, since two in one bridge would join their VLANs for a moment.
    for (const port of attached) this.leaveFormerBridge(port);
    for (const port of attached) this.setUp(port, systemId);
    this.watchRoutes();
    const addresses = localAddresses();
    for (const port of attached) {
      const host = this.hostPorts.get(port);
      const link = host ? port.link && findInterface(port.link.index) : port.link;
      if (link && !host) this.setConflict(port, conflictOn(link, addresses));
      if (!link || !host) continue;
      host.announcer.setAddresses(link, addresses);
      const holders = addresses.filter(({ restsOn }) => restsOn.includes(link.index)).map(({ holder }) => holder.index);
      host.above = [...holders, ...(link.master ? [link.master] : [])];
    }
    this.campusChanged(this.states, false);
  }

  /** Returns the ports that have begun or ceased to lend their MAC address to a host port. */
  reviewLentAddresses(ports: readonly DaemonPort[]): DaemonPort[] {
    const borrowed = ports.flatMap(({ config, link }) => (config.kind === 'host' && link ? [link.mac] : []));
    return ports.filter((port) => {
      const { claim, link, attachment } = port;
      if (!claim || !link || !attachment || port.lendsAddress === borrowed.includes(link.mac)) return false;
      port.lendsAddress = !port.lendsAddress;
      // The interface's own neighbour discovery would show the server's address in a second place.
      claim.silenceIpv6(link, port.lendsAddress);
      return true;
    });
  }

  campusChanged(states: PortStateList, isNews = true): void {
    this.states = states;
    for (const [{ slot }, { announcer }] of this.hostPorts) {
      const forwarding = [...(states[slot]?.vlans.values() ?? [])].some(({ state }) => state === 'forwarding');
      if (isNews || forwarding !== announcer.forwarding) announcer.campusChanged(forwarding);
    }
  }

  remove(port: DaemonPort): void {
    const host = this.hostPorts.get(port);
    host?.announcer.stop();
    this.hostPorts.delete(port);
    try {
      if (host && port.link) tearDownHostPort(port.link);
    } catch (error) {
      this.log.warn({ port: port.name }, (error as Error).message);
    }
  }

  stop(): void {
    for (const { announcer } of this.hostPorts.values()) announcer.stop();
    this.hostPorts.clear();
    this.watchRoutes();
  }

  /** A router has many route events, so we listen only while we have a route to keep. */
  private watchRoutes(): void {
    if ([...this.hostPorts.values()].some(({ applied }) => applied?.gateways.length)) {
      this.stopWatching ??= watchGateways(this.reviewLater);
    } else {
      this.stopWatching?.();
      this.stopWatching = undefined;
    }
  }

  private leaveFormerBridge({ config, link, name }: DaemonPort): void {
    try {
      const current = config.kind === 'host' && link && findInterface(link.index);
      if (current) leaveFormerBridge(current, config.host);
    } catch (error) {
      this.log.warn({ port: name }, (error as Error).message);
    }
  }

  private setUp(port: DaemonPort, systemId: SystemId): void {
    const { config } = port;
    const link = config.kind === 'host' && port.link && findInterface(port.link.index);
    if (!link) return;
    const host = this.hostPorts.get(port) ?? {
      announcer: new HostAnnouncer(systemClock, () => port.socket),
      above: [],
    };
    this.hostPorts.set(port, host);
    this.setConflict(port, setUpHostPort(link, config.host, systemId));
    host.applied = config.host;
  }

  private setConflict(port: DaemonPort, conflict: string | undefined): void {
    if (conflict && conflict !== port.conflict) this.log.warn({ port: port.name }, conflict);
    port.conflict = conflict;
  }
}
