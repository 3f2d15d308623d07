/** One real RBridge with its real maps, as node zero of a campus that is made up. */
import { DataPlane } from '../../src/dataplane/data-plane.ts';
import { seededRandom } from '../../src/lab/virtual-clock.ts';
import { readConfig } from '../../src/rbridge/config/config.ts';
import { RBridge } from '../../src/rbridge/rbridge.ts';
import type { Clock } from '../../src/runtime/environment.ts';
import { CampusLsps, macOf, systemOf } from './campus-lsps.ts';

export class MadeUpCampus extends CampusLsps {
  readonly rbridge: RBridge;
  readonly plane: DataPlane;
  onTransmit = (_port: number, _frame: Buffer): void => {};

  constructor(size: number, clock: Clock) {
    super(size);
    const random = seededRandom(size);
    const neighbors = [...(this.links[0] ?? [])];
    const ports = Object.fromEntries(
      neighbors.map(([, cost], port) => [`p${port}`, { trunk: true, cost, 'mtu-test': false }]),
    );
    const config = readConfig('bench', Buffer.from(JSON.stringify({ nickname: 1, ports: { ...ports, host: {} } })));
    const log = { info: () => {}, warn: () => {}, error: (_: object, message: string) => console.error(message) };
    const plane = new DataPlane(config, log);
    this.plane = plane;
    this.rbridge = new RBridge(
      { clock, log, random },
      config,
      { systemId: systemOf(0), nicknames: [] },
      {
        transmit: (port, frame) => this.onTransmit(port, frame),
        setPorts: (states) => plane.setPorts(states),
        classify: () => 0,
        setRoutes: (routes) => plane.writeRoutes(routes),
        setForwarding: (forwarding) => plane.writeForwarding(forwarding),
        setEsadiStations: () => {},
        forget: () => {},
        rememberNicknames: () => {},
        resumed: () => {},
      },
    );
    for (const [slot, port] of config.ports.entries()) {
      plane.setPort(slot, port);
      this.rbridge.addPort(slot, port);
      this.rbridge.setLink(slot, { up: true, mac: macOf(0), mtu: 1540 });
    }
    for (const [port, [node]] of neighbors.entries()) this.rbridge.receive(port, this.hello(node));
    for (let node = 1; node < size; node++) for (const frame of this.issue(node)) this.rbridge.receive(0, frame);
  }

  close(): void {
    this.rbridge.stop();
    this.plane.close();
  }
}
