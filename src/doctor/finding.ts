export interface Finding {
  readonly check: string;
  readonly port?: string;
  /** `failed` would stop the daemon or one of its ports. `skipped` could not be tried. */
  readonly status: 'ok' | 'warning' | 'failed' | 'skipped';
  readonly detail: string;
  /** Absent only if the status is `ok`. */
  readonly fix?: string;
}

export const ok = (check: string, detail: string): Finding => ({ check, status: 'ok', detail });

const withFix =
  (status: Finding['status']) =>
  (check: string, detail: string, fix: string): Finding => ({ check, status, detail, fix });

export const warning = withFix('warning');
export const failed = withFix('failed');
export const skipped = withFix('skipped');

/** The daemon's errors read "what is wrong; what to do". `fix` serves those that have no second part. */
export function failedBy(check: string, message: string, fix: string): Finding {
  const [, detail, given] = /^(.*); (.*)$/.exec(message) ?? [];
  return failed(check, detail ?? message, given ?? fix);
}
