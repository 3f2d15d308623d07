/**
 * An RBridge with its programs and maps. A restart, or a reload that changes more than ports, makes a new one, which
 * takes over from the last.
 */

import { hostname } from 'node:os';
import type { DataPlane } from '../dataplane/data-plane.ts';
import type { Replicator } from '../dataplane/ports/replicator.ts';
import type { RBridgeConfig } from '../rbridge/config/config.ts';
import type { PortConfig } from '../rbridge/config/port.ts';
import { Oam } from '../rbridge/oam/oam.ts';
import type { Outputs, PortState, PortStateList } from '../rbridge/outputs.ts';
import { RBridge, type RestartState, type SavedIdentity } from '../rbridge/rbridge.ts';
import type { PortSlot } from '../routing/forwarding.ts';
import type { Log } from '../runtime/environment.ts';
import { Timer } from '../runtime/timers.ts';
import { readEthernet } from '../wire/ethernet.ts';
import { systemClock } from './clock.ts';
import { MacSweeper } from './mac-sweeper.ts';

/** The lease is renewed after each round of Hellos, or after this many of their intervals if no port is up. */
const LEASE_RENEWAL = 1.1;
const LAST_SWEEP_MS = 200;

export interface GenerationHost extends Pick<Outputs, 'transmit' | 'rememberNicknames' | 'resumed' | 'calculated'> {
  readonly log: Log;
  /** Sends a frame on an interface that is no port, through this port's socket. */
  sendOn(port: PortSlot, ifindex: number, frame: Buffer): void;
  /** The checkpoint is out of date. It is `urgent` if a successor that believed it could make a loop. */
  changed(urgent: boolean): void;
}

export class Generation {
  readonly rbridge: RBridge;
  readonly oam: Oam;
  private readonly leaseRenewal = new Timer(systemClock, () => this.renewLease());
  readonly macSweeper: MacSweeper;
  private readonly stopSnooping: () => void;
  private ports: PortStateList = [];

  constructor(
    config: RBridgeConfig,
    readonly plane: DataPlane,
    readonly replicator: Replicator,
    memory: SavedIdentity,
    private readonly host: GenerationHost,
    restartState: RestartState,
  ) {
    const env = { clock: systemClock, log: host.log, random: Math.random };
    this.rbridge = new RBridge(
      env,
      { ...config, name: config.name ?? hostname() },
      memory,
      this.outputs(),
      restartState,
    );
    this.macSweeper = new MacSweeper(plane, this.rbridge);
    this.oam = new Oam(
      this.rbridge,
      (frame, choices) => plane.queries.choose(frame, choices),
      (station) => plane.macs.nicknameOf(station),
    );
    this.stopSnooping = plane.snoop(
      (...packet) => this.rbridge.snoop(...packet),
      (...frame) => this.oam.receive(...frame),
    );
  }

  /** Adds a port, or gives the one in this slot new settings. */
  setPort(slot: PortSlot, config: PortConfig): void {
    this.plane.setPort(slot, config);
    if (this.rbridge.ports.at(slot)) this.rbridge.changePort(slot, config);
    else this.rbridge.addPort(slot, config);
    if (config.macLimit) this.macSweeper.wake();
  }

  /** The slot may also be one that only our predecessor used. */
  removePort(slot: PortSlot): void {
    if (this.rbridge.announcer.isSharing(slot)) this.macSweeper.sweepNow(LAST_SWEEP_MS);
    if (this.rbridge.ports.at(slot)) this.rbridge.removePort(slot);
    this.plane.removePort(slot);
    this.macSweeper.wake();
  }

  repairReplicator(): void {
    if (!this.replicator.repair()) return;
    this.plane.setReplicator(this.replicator.ifindex);
    this.host.log.warn(
      { interface: this.replicator.name },
      'something has damaged the replicator of floods: it is repaired',
    );
  }

  renewLease(): void {
    this.plane.setLease(this.rbridge.renewLease() - systemClock.now());
    this.leaseRenewal.start(LEASE_RENEWAL * this.rbridge.config.helloIntervalMs);
  }

  /** The programs go on for the rest of their lease. */
  stop(): void {
    this.leaseRenewal.stop();
    this.stopSnooping();
    this.macSweeper.stop();
    this.rbridge.stop();
  }

  /** Stops the programs too, and tells the neighbours. */
  leave(): void {
    // The next forwarder on a LAN is to hear of the latest addresses too.
    if (this.rbridge.announcer.isSharing()) this.macSweeper.sweepNow(LAST_SWEEP_MS);
    this.plane.setLease(0);
    this.rbridge.leave();
    this.stop();
  }

  private inject(slot: PortSlot, frames: readonly Buffer[]): void {
    for (const frame of this.plane.ingress(slot, frames)) {
      const from = readEthernet(frame)?.src;
      const trunk = this.rbridge.ports.all.find(({ up, link }) => up && link.mac === from);
      if (trunk) this.host.transmit(trunk.slot, frame, 0);
      else this.host.sendOn(slot, this.replicator.ifindex, frame);
    }
  }

  private outputs(): Outputs {
    const { plane, host } = this;
    return {
      transmit: (port, frame, priority) => host.transmit(port, frame, priority),
      rememberNicknames: (nicknames) => host.rememberNicknames(nicknames),
      resumed: () => host.resumed(),
      claimed: () => this.leaseRenewal.running && this.leaseRenewal.within(0),
      calculated: (ms) => host.calculated?.(ms),
      setPorts: (ports) => {
        const gaveUp = this.ports.some((before, slot) => stoppedForwarding(before, ports[slot]));
        this.ports = ports;
        plane.setPorts(ports);
        host.changed(gaveUp);
      },
      classify: (frame, topologies) => plane.queries.classify(frame, topologies),
      setRoutes: (routes) => plane.writeRoutes(routes),
      setForwarding: (forwarding) => {
        this.macSweeper.wake();
        return plane.writeForwarding(forwarding);
      },
      setEsadiStations: (stations) => plane.esadiMacs.set(stations),
      sweepSoon: () => this.macSweeper.sweepSoon(),
      inject: (port, frames) => this.inject(port, frames),
      forget: (what) => {
        plane.macs.forget(what);
        this.macSweeper.wake();
      },
    };
  }
}

/** Whether a port no longer forwards some VLAN that it did. */
function stoppedForwarding(before: PortState | undefined, after: PortState | undefined): boolean {
  if (!before || before.vlans === after?.vlans) return false;
  for (const [vlan, { state }] of before.vlans)
    if (state === 'forwarding' && after?.vlans.get(vlan)?.state !== state) return true;
  return false;
}
