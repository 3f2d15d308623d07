/** The RBridges on a link whose Hellos fail authentication, kept so that `show` can list them. */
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
  private readonly failures = new Map<Mac, AuthFailure>();

  list(now: number): AuthFailure[] {
    return [...this.failures.values()].filter(({ until }) => until > now);
  }

  note(failure: AuthFailure): void {
    const before = this.failures.get(failure.mac);
    this.failures.set(failure.mac, {
      ...failure,
      since: before && before.until > failure.since ? before.since : failure.since,
    });
    if (this.failures.size > MAX_FAILURES) this.forget(this.failures.keys().next().value as Mac);
  }

  forget(mac: Mac): void {
    this.failures.delete(mac);
  }
}
