/**
 * Gives the ports their MTUs, and the way of attachment that suits each size. Either change resets the link on most NICs,
 * so of the ports that have a neighbour only one is changed at a time, and the next waits until that one works again.
 */
import { obstacleToMtu, TRILL_OVERHEAD, wantedMtus } from '../../dataplane/ports/mtu.ts';
import { carriesTrill } from '../../isis/port.ts';
import { findInterface, type Interface } from '../../linux/links.ts';
import type { Log } from '../../runtime/environment.ts';
import { Timer } from '../../runtime/timers.ts';
import { systemClock } from '../clock.ts';
import type { DaemonPort } from './port.ts';

const POLL_MS = 50;
/** A NIC may drop its carrier some time after the change has been accepted. */
const RESET_MS = 1000;
/** A port that has not come back by then holds up the others no longer. */
const PATIENCE_MS = 30_000;

export interface AdjusterHost {
  ports(): readonly DaemonPort[];
  /** Whether TRILL Data can cross its link. */
  hasNeighbor(port: DaemonPort): boolean;
  /** Takes the programs off the port, calls `meanwhile`, and attaches them as the port is judged then. */
  reattach(port: DaemonPort, meanwhile: () => void): void;
  /** Tells the RBridge. */
  resized(port: DaemonPort): void;
}

export class PortAdjuster {
  private settling?: { readonly port: DaemonPort; readonly since: number };
  private readonly timer = new Timer(systemClock, () => this.poll());
  private mayLower = false;
  /** Ports that are native and may no longer be. */
  private readonly unfit = new Set<DaemonPort>();

  constructor(
    private readonly log: Log,
    private readonly host: AdjusterHost,
  ) {}

  /** Sets the MTUs of ports that are about to be attached, and of no others among `all`. */
  prepare(all: readonly DaemonPort[], fresh: readonly DaemonPort[]): void {
    if (fresh.length === 0) return;
    for (const [port, mtu] of changesAmong(all, false)) {
      if (!fresh.includes(port)) continue;
      // A dead daemon's program may be the obstacle.
      if (port.link?.xdpProgram !== undefined && !port.link.kind) port.claim?.detachXdp(port.link);
      this.conclude(port, mtu, setMtu(port, mtu));
    }
  }

  /** A port that carries TRILL is lowered only if `mayLower`, and so not just because another port has gone. */
  review(mayLower = false): void {
    this.mayLower ||= mayLower;
    const ports = this.host.ports();
    const changes = new Map<DaemonPort, number | undefined>([
      ...[...this.unfit].map((port) => [port, undefined] as const),
      ...changesAmong(ports, this.mayLower),
    ]);
    for (const [port, mtu] of changes) {
      const isInUse = this.host.hasNeighbor(port);
      if (isInUse && this.settling) continue;
      this.unfit.delete(port);
      if (!port.attachment || !ports.includes(port)) continue;
      // A former daemon's programs are left alone until ours have replaced them.
      if (!port.programs && !port.link?.kind) continue;
      if (isInUse) this.settling = { port, since: systemClock.now() };
      this.change(port, mtu);
    }
    if (this.settling) this.timer.within(POLL_MS);
    else this.mayLower = false;
  }

  /** Adapts a native port whose MTU or queues someone has set to what its driver cannot serve. */
  rejudge(port: DaemonPort): void {
    if (!port.claim || port.attachment?.mode !== 'native' || port.judge()?.mode !== 'adapted') return;
    this.unfit.add(port);
    this.review();
  }

  stop(): void {
    this.timer.stop();
  }

  private poll(): void {
    const { port, since } = this.settling as NonNullable<typeof this.settling>;
    const waited = systemClock.now() - since;
    const works = port.status.up && port.verified !== false && this.host.hasNeighbor(port);
    if (waited > PATIENCE_MS || !port.attachment || (works && (port.link?.kind || waited > RESET_MS))) {
      this.settling = undefined;
      this.review();
    } else {
      this.timer.start(POLL_MS);
    }
  }

  private change(port: DaemonPort, mtu: number | undefined): void {
    const { attachment, link } = port;
    let refusal: string | undefined;
    const resize = (): void => {
      if (mtu !== undefined) refusal = setMtu(port, mtu);
    };
    const reachable = mtu && Math.min(mtu, link?.maxMtu ?? mtu);
    const staysAsItIs = !port.programs || port.judge(reachable)?.mode === attachment?.mode;
    if (staysAsItIs) resize();
    // Some drivers refuse a size only because a program is attached, and take the program again afterwards.
    const mayBeTheProgram = refusal && port.link?.mtu !== reachable && attachment?.mode === 'native' && !link?.kind;
    if (!staysAsItIs || mayBeTheProgram) this.host.reattach(port, resize);
    if (mtu !== undefined) this.conclude(port, mtu, refusal);
    this.host.resized(port);
  }

  private conclude(port: DaemonPort, wanted: number, refusal: string | undefined): void {
    const { link } = port;
    port.mtuRefusal = undefined;
    if (!refusal || !link) return;
    const problem = `MTU ${link.mtu} is too small for hosts' ${wanted - TRILL_OVERHEAD}-byte packets in TRILL, which needs ${wanted}: ${refusal}`;
    port.mtuRefusal = { attempt: attemptOf(link, wanted), problem };
    this.log.warn({ port: port.name }, problem);
  }
}

/** The ports whose MTU is to change, each with the new one. */
function changesAmong(ports: readonly DaemonPort[], mayLower: boolean): [DaemonPort, number][] {
  const present = ports.filter(({ link }) => link) as (DaemonPort & { link: Interface })[];
  const wanted = wantedMtus(
    present.map(({ config, claim, link }) => ({ settings: config, mtu: claim?.userMtu(link) ?? link.mtu })),
  );
  const changes: [DaemonPort, number][] = [];
  present.forEach((port, index) => {
    const [{ link }, mtu] = [port, wanted[index] as number];
    if (link.mtu >= mtu) port.mtuRefusal = undefined;
    if (link.mtu === mtu || !port.claim || (link.mtu > mtu && carriesTrill(port.config) && !mayLower)) return;
    if (port.mtuRefusal?.attempt !== attemptOf(link, mtu)) changes.push([port, mtu]);
  });
  return changes;
}

/** A refused change is tried again only when one of these differs. */
function attemptOf({ mtu, parent }: Interface, wanted: number): string {
  return `${mtu} ${wanted} ${parent && findInterface(parent)?.mtu}`;
}

/** Comes as near as the device allows. Says why, if that is not all the way. */
function setMtu(port: DaemonPort, wanted: number): string | undefined {
  const link = port.link && findInterface(port.link.index);
  if (!link) return undefined;
  let refusal: string | undefined;
  try {
    const mtu = Math.min(wanted, link.maxMtu);
    if (mtu !== link.mtu) port.claim?.setMtu(link, mtu);
  } catch (error) {
    refusal = (error as Error).message;
  }
  port.link = findInterface(link.index) ?? link;
  const obstacle = port.link.mtu === wanted ? undefined : obstacleToMtu(link, wanted);
  return obstacle ? `${obstacle.reason}; ${obstacle.fix}` : refusal;
}
