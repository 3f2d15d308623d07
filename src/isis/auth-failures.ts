/** The RBridges on a link whose Hellos fail authentication, remembered only to be named. */
import type { Mac, SystemId } from '../wire/ids.ts';
import type { AuthenticationFault } from './keyring.ts';

export interface AuthFailure {
  readonly mac: Mac;
  readonly system: SystemId;
  readonly fault: AuthenticationFault;
  readonly since: number;
  readonly until: number;
}

const MAX_FAILURES = 16;

export class AuthFailures {
  private readonly heard = new Map<Mac, AuthFailure>();

  list(now: number): AuthFailure[] {
    return [...this.heard.values()].filter(({ until }) => until > now);
  }

  note(failure: AuthFailure): void {
    const before = this.heard.get(failure.mac);
    this.heard.set(failure.mac, {
      ...failure,
      since: before && before.until > failure.since ? before.since : failure.since,
    });
    if (this.heard.size > MAX_FAILURES) this.forget(this.heard.keys().next().value as Mac);
  }

  forget(mac: Mac): void {
    this.heard.delete(mac);
  }
}
