/** One RBridge on the real clock, sockets and maps. */
import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { DataPlane } from '../dataplane/data-plane.ts';
import type { Log } from '../isis/environment.ts';
import { Timer } from '../isis/timers.ts';
import { missingCapabilities } from '../linux/system.ts';
import type { Config } from '../rbridge/config/config.ts';
import type { Outputs } from '../rbridge/outputs.ts';
import { type Memory, RBridge } from '../rbridge/rbridge.ts';
import { idBytes, readSystemId, type SystemId } from '../wire/ids.ts';
import { answer } from './answers.ts';
import { systemClock } from './clock.ts';
import { serveControl } from './control-server.ts';
import { MacKeeper } from './mac-keeper.ts';
import { Ports } from './ports.ts';
import { StateDirectory } from './state.ts';

export interface DaemonOptions {
  readonly config: Config;
  readonly socket: string;
  readonly stateDirectory: string;
  readonly log: Log;
}

const LEASE_RENEWAL_MS = 250;

export class Daemon {
  readonly ports: Ports;
  readonly plane: DataPlane;
  readonly rbridge: RBridge;
  private readonly leaseRenewal = new Timer(systemClock, () => this.renewLease());
  private readonly macKeeper: MacKeeper;

  /** Runs until the returned function is called. If it cannot start, every port is left as it was. */
  static async start(options: DaemonOptions): Promise<() => void> {
    if (options.config.ports.length === 0)
      throw new Error('no ports: name them on the command line, or under "ports" in the configuration');
    const missing = missingCapabilities();
    if (missing.length > 0)
      throw new Error(`missing ${missing.join(', ')}: run as root, or grant ${missing.length > 1 ? 'them' : 'it'}`);
    const undo: (() => void)[] = [];
    const stop = (): void => {
      for (let step = undo.pop(); step; step = undo.pop()) step();
    };
    try {
      let daemon: Daemon;
      // Requests are read only from the event loop, and so not before the daemon exists.
      undo.push(await serveControl(options.socket, (request) => answer(daemon, request)));
      daemon = new Daemon(options, undo);
      return stop;
    } catch (error) {
      stop();
      throw error;
    }
  }

  private constructor({ config, stateDirectory, socket, log }: DaemonOptions, undo: (() => void)[]) {
    this.ports = new Ports(config, log);
    undo.push(() => this.ports.stop());
    this.ports.reserve();
    const state = new StateDirectory(stateDirectory, log);
    undo.push(() => state.close());
    const remembered = state.load();
    const memory: Memory = {
      systemId: config.systemId ?? remembered?.systemId ?? this.newSystemId(),
      nicknames: remembered?.nicknames ?? [],
    };

    this.plane = new DataPlane(config, log);
    state.save({ ...memory, nicknames: config.nicknames.length > 0 ? config.nicknames : memory.nicknames });
    const env = { clock: systemClock, log, random: Math.random };
    this.rbridge = new RBridge(
      env,
      { ...config, name: config.name ?? hostname() },
      memory,
      this.outputs(state, memory),
    );
    this.macKeeper = new MacKeeper(this.plane, this.rbridge.sharing);
    undo.push(this.plane.snoop((...packet) => this.rbridge.snoop(...packet)));
    undo.push(() => {
      this.leaseRenewal.stop();
      this.plane.setLease(0);
      this.rbridge.leave();
      this.macKeeper.stop();
    });
    this.ports.start(this.plane, this.rbridge);
    this.renewLease();

    log.info({ name: this.rbridge.config.name, systemId: memory.systemId, socket }, 'running');
  }

  private outputs(state: StateDirectory, { systemId }: Memory): Outputs {
    return {
      transmit: (port, frame, priority) =>
        this.ports.list[port]?.send(frame, priority) || this.rbridge.ports[port]?.count('send-failed'),
      setPorts: (ports) => this.plane.setPorts(ports),
      setForwarding: (forwarding) => {
        this.plane.setForwarding(forwarding);
        this.macKeeper.wake();
      },
      share: (stations) => this.plane.sharedMacs.set(stations),
      forget: (what) => {
        this.plane.macs.forget(what);
        this.macKeeper.wake();
      },
      rememberNicknames: (nicknames) => state.save({ systemId, nicknames }),
    };
  }

  private newSystemId(): SystemId {
    const mac = this.ports.list.find(({ link }) => link)?.link?.mac;
    return readSystemId(mac ? idBytes(mac) : Buffer.concat([Buffer.of(2), randomBytes(5)]));
  }

  private renewLease(): void {
    this.plane.setLease(this.rbridge.renewLease() - systemClock.now());
    this.leaseRenewal.start(LEASE_RENEWAL_MS);
  }
}
