/** The RBridges on a link whose Hellos fail authentication, remembered only to be named. */
import type { Mac, SystemId } from '../wire/ids.ts';
import type { AuthenticationFault } from './keyring.ts';

export interface Stranger {
  readonly mac: Mac;
  readonly system: SystemId;
  readonly fault: AuthenticationFault;
  readonly since: number;
  readonly until: number;
}

const MAX_STRANGERS = 16;

export class Strangers {
  private readonly heard = new Map<Mac, Stranger>();

  list(now: number): Stranger[] {
    return [...this.heard.values()].filter(({ until }) => until > now);
  }

  note(stranger: Stranger): void {
    const before = this.heard.get(stranger.mac);
    this.heard.set(stranger.mac, {
      ...stranger,
      since: before && before.until > stranger.since ? before.since : stranger.since,
    });
    if (this.heard.size > MAX_STRANGERS) this.forget(this.heard.keys().next().value as Mac);
  }

  forget(mac: Mac): void {
    this.heard.delete(mac);
  }
}
