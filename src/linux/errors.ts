/** The error that a failed system call or libbpf call throws. */
import { getSystemErrorMap } from 'node:util';

export class SystemError extends Error {
  /** Such as `EPERM`. */
  readonly code: string;

  /** `what` names the operation that failed. `detail` replaces the standard text for `errno`. */
  constructor(what: string, errno: number, detail?: string) {
    const [code, text] = getSystemErrorMap().get(-errno) ?? [`errno ${errno}`, `error ${errno}`];
    super(`${what}: ${detail ?? text} (${code})`);
    this.code = code;
  }
}
